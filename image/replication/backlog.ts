import { copyBytes, Slice } from "../protocol/slice.ts";

const BLOCK_BYTES = 64 * 1024;
/** Enough for the writes of one busy turn, so that a steady stream allocates nothing. */
const MAX_SPARE_BLOCKS = 4;

/**
 * The latest bytes of the stream. It is both the history that a partial resync draws on and the
 * output buffer of every replica, each of which needs only its own offset into it.
 */
export class Backlog {
  /** It holds the offsets from `start` up to `end`. */
  start: number;
  end: number;
  readonly #blocks: Buffer[] = [];
  readonly #spare: Buffer[] = [];
  /** The offset at which the first block begins. */
  #base: number;
  #last: Buffer = Buffer.alloc(0);
  /** Unused bytes at the end of the last block. */
  #room = 0;

  constructor(offset: number) {
    this.start = this.end = this.#base = offset;
  }

  get allocatedBytes(): number {
    return (this.#blocks.length + this.#spare.length) * BLOCK_BYTES;
  }

  /** Whether a reader that has everything before `offset` can go on from here. */
  covers(offset: number): boolean {
    return offset >= this.start && offset <= this.end;
  }

  append(bytes: Buffer, start: number, end: number): void {
    this.end += end - start;
    while (end - start > this.#room) {
      copyBytes(bytes, start, start + this.#room, this.#last, BLOCK_BYTES - this.#room);
      start += this.#room;
      this.#last = this.#spare.pop() ?? Buffer.allocUnsafeSlow(BLOCK_BYTES);
      this.#blocks.push(this.#last);
      this.#room = BLOCK_BYTES;
    }
    copyBytes(bytes, start, end, this.#last, BLOCK_BYTES - this.#room);
    this.#room -= end - start;
  }

  /** The bytes from `from`, as far toward `to` as one block goes. Valid until the next change. */
  read(from: number, to: number): Slice {
    const index = Math.floor((from - this.#base) / BLOCK_BYTES);
    const start = from - this.#base - index * BLOCK_BYTES;
    return new Slice(this.#blocks[index], start, Math.min(BLOCK_BYTES, start + to - from));
  }

  dropBefore(offset: number): void {
    this.start = Math.max(this.start, offset);
    const count = Math.floor((this.start - this.#base) / BLOCK_BYTES);
    if (count === 0) return;
    this.#base += count * BLOCK_BYTES;
    this.#recycle(this.#blocks.splice(0, count));
  }

  /** Takes back the bytes from `offset` on. */
  truncate(offset: number): void {
    const count = Math.ceil((offset - this.#base) / BLOCK_BYTES);
    this.#recycle(this.#blocks.splice(count));
    this.#last = this.#blocks.at(-1) ?? this.#last;
    this.#room = this.#base + count * BLOCK_BYTES - offset;
    this.end = offset;
  }

  #recycle(blocks: readonly Buffer[]): void {
    this.#spare.push(...blocks.slice(0, MAX_SPARE_BLOCKS - this.#spare.length));
  }
}
