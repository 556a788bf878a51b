export const PAGE_BYTES = 256 * 1024;

/** The end of a page's list of free blocks. */
const NONE = -1;

/** A run of memory cut into equal blocks. A free block holds the offset of the next free one. */
export class Page {
  readonly bytes: Buffer;
  readonly words: Int32Array;
  /** The reference of the block at offset 0. */
  base = 0;
  blockBytes = 0;
  capacity = 0;
  live = 0;
  /** Its place among the pages of its size class that take new blocks, or -1. */
  openIndex = -1;
  /** Compaction is emptying it, so it takes no new blocks. */
  draining = false;
  #firstFree = NONE;
  /** Blocks from here on have never been used, so the system has not had to back them yet. */
  #untouched = 0;

  constructor(byteLength: number) {
    const memory = new ArrayBuffer(byteLength);
    this.bytes = Buffer.from(memory);
    this.words = new Int32Array(memory);
  }

  format(base: number, blockBytes: number): this {
    this.base = base;
    this.blockBytes = blockBytes;
    this.capacity = Math.floor(this.bytes.length / blockBytes);
    this.draining = false;
    this.#firstFree = NONE;
    this.#untouched = 0;
    return this;
  }

  /** Returns the offset of a block. The page must not be full. */
  take(): number {
    this.live++;
    const offset = this.#firstFree;
    if (offset === NONE) return (this.#untouched += this.blockBytes) - this.blockBytes;
    this.#firstFree = this.words[offset >> 2];
    return offset;
  }

  give(offset: number): void {
    this.live--;
    this.words[offset >> 2] = this.#firstFree;
    this.#firstFree = offset;
  }

  /** Frees the memory now, without waiting for the garbage collector. */
  destroy(): void {
    (this.bytes.buffer as ArrayBuffer).transfer(0);
  }
}
