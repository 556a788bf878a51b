import { blockBytesFor, MAX_SLAB_BLOCK_BYTES } from "./size-classes.ts";

export const CACHE_LINE_BYTES = 64;
/** It only keeps the reads of `fetchAll` from being optimised away. */
const fetched = new Uint8Array(1);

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

/** Asks for every cache line of a region at once. */
export function fetchAll({ bytes, start, length }: Region): void {
  let checksum = 0;
  for (let at = start; at < start + length; at += CACHE_LINE_BYTES) checksum |= bytes[at];
  fetched[0] = checksum;
}
