import { copyBytes, Slice } from "../protocol/slice.ts";

const MIN_BLOCK_BYTES = 16 * 1024;
/** A block of this size is mapped singly, so freeing it leaves no hole in the C heap. */
const MAX_BLOCK_BYTES = 128 * 1024;
/** Some freed blocks are kept, so that a steady stream allocates nothing. */
const MAX_SPARE_BLOCKS = 16;
/** Fewer are left to the collector, since detaching a first buffer slows all typed arrays a little. */
const MIN_FREED_BLOCKS = 4;

/**
 * The latest bytes of the stream. It is both the history that a partial resync draws on and the
 * output buffer of every replica, each of which needs only its own offset into it.
 */
export class Backlog {
  /** It holds the offsets from `start` up to `end`. */
  start: number;
  end: number;
  readonly #blockBytes: number;
  readonly #blocks: Buffer[] = [];
  readonly #spare: Buffer[] = [];
  /** The offset at which the first block begins. */
  #base: number;
  #last: Buffer = Buffer.alloc(0);
  /** Unused bytes at the end of the last block. */
  #room = 0;

  /** Large blocks save system calls, and small ones keep a small backlog small. */
  constructor(offset: number, usualBytes: number) {
    const share = Math.floor(usualBytes / 16);
    this.#blockBytes = Math.min(Math.max(share, MIN_BLOCK_BYTES), MAX_BLOCK_BYTES);
    this.start = this.end = this.#base = offset;
  }

  get allocatedBytes(): number {
    return (this.#blocks.length + this.#spare.length) * this.#blockBytes;
  }

  /** Whether a reader that has everything before `offset` can go on from here. */
  covers(offset: number): boolean {
    return offset >= this.start && offset <= this.end;
  }

  append(bytes: Buffer, start: number, end: number): void {
    this.end += end - start;
    while (end - start > this.#room) {
      copyBytes(bytes, start, start + this.#room, this.#last, this.#blockBytes - this.#room);
      start += this.#room;
      this.#last = this.#spare.pop() ?? Buffer.allocUnsafeSlow(this.#blockBytes);
      this.#blocks.push(this.#last);
      this.#room = this.#blockBytes;
    }
    copyBytes(bytes, start, end, this.#last, this.#blockBytes - this.#room);
    this.#room -= end - start;
  }

  /** The bytes from `from`, as far toward `to` as one block goes. Valid until the next change. */
  read(from: number, to: number): Slice {
    const index = Math.floor((from - this.#base) / this.#blockBytes);
    const start = from - this.#base - index * this.#blockBytes;
    return new Slice(this.#blocks[index], start, Math.min(this.#blockBytes, start + to - from));
  }

  dropBefore(offset: number): void {
    this.start = Math.max(this.start, offset);
    const count = Math.floor((this.start - this.#base) / this.#blockBytes);
    if (count === 0) return;
    this.#base += count * this.#blockBytes;
    this.#recycle(this.#blocks.splice(0, count));
  }

  /** Takes back the bytes from `offset` on. */
  truncate(offset: number): void {
    const count = Math.ceil((offset - this.#base) / this.#blockBytes);
    this.#recycle(this.#blocks.splice(count));
    this.#last = this.#blocks.at(-1) ?? this.#last;
    this.#room = this.#base + count * this.#blockBytes - offset;
    this.end = offset;
  }

  #recycle(blocks: readonly Buffer[]): void {
    const wanted = Math.min(MAX_SPARE_BLOCKS, this.#blocks.length >> 2);
    const kept = Math.max(0, wanted - this.#spare.length);
    this.#spare.push(...blocks.slice(0, kept));
    this.#spare.splice(wanted);
    // What a slow replica held can be most of our memory, and the collector would take its time.
    if (blocks.length - kept < MIN_FREED_BLOCKS) return;
    for (const { buffer } of blocks.slice(kept)) (buffer as ArrayBuffer).transfer(0);
  }
}
