import { blockBytesFor, MAX_SLAB_BLOCK_BYTES } from "./size-classes.ts";

/**
 * Resizable bytes in the store: the value inside an entry, or one chunk of a large value. Code that
 * packs elements into a region therefore serves small and large collections alike.
 */
export interface Region {
  /** `bytes` and `start` can change at every `splice`. */
  readonly bytes: Buffer;
  readonly start: number;
  readonly length: number;
  /** Replaces `removed` bytes at offset `at` with `inserted` bytes, for the caller to fill. */
  splice(at: number, removed: number, inserted: number): void;
}

/** Whether a block can go on holding `neededBytes`: it is big enough, and not wastefully so. */
export function blockSuits(blockBytes: number, neededBytes: number): boolean {
  return neededBytes <= blockBytes && blockBytesFor(neededBytes) * 1.5 > blockBytes;
}

/** The size to ask for. A large block gets slack, so that growing it stays amortised. */
export function withSlack(neededBytes: number): number {
  return neededBytes > MAX_SLAB_BLOCK_BYTES ? Math.ceil(neededBytes * 1.125) : neededBytes;
}
