import { copyBytes, shiftBytes } from "../protocol/slice.ts";
import type { ChunkId, Chunks } from "./chunks.ts";
import { offsetOf } from "./heap.ts";
import { blockSuits, type Region, withSlack } from "./region.ts";
import { blockBytesFor } from "./size-classes.ts";

/** A view of one chunk, valid until the command or the slice of work that opened it ends. */
export class Chunk implements Region {
  bytes: Buffer;
  start: number;
  length: number;
  /** For a chunk that changes at its ends: it gets a block of this size, and few bytes move. */
  roomBytes = 0;
  readonly #chunks: Chunks;
  readonly #id: ChunkId;

  constructor(chunks: Chunks, id: ChunkId) {
    const ref = chunks.refOf(id);
    this.bytes = chunks.heap.pageOf(ref).bytes;
    this.start = offsetOf(ref) + chunks.leadOf(id);
    this.length = chunks.lengthOf(id);
    this.#chunks = chunks;
    this.#id = id;
  }

  splice(at: number, removed: number, inserted: number): void {
    const ref = this.#chunks.refOf(this.#id);
    const { blockBytes } = this.#chunks.heap.pageOf(ref);
    const length = this.length + inserted - removed;
    const movesStart = at === 0 && this.roomBytes > 0;
    const lead = this.start - offsetOf(ref) + (movesStart ? removed - inserted : 0);
    const fits = lead >= 0 && lead + length <= blockBytes;
    if (!fits || (blockBytes > this.roomBytes && !blockSuits(blockBytes, length))) {
      return this.#move(at, removed, inserted);
    }
    const tail = this.start + at + removed;
    const end = this.start + this.length;
    if (!movesStart) shiftBytes(this.bytes, tail, end, inserted - removed);
    this.start = offsetOf(ref) + lead;
    this.length = length;
    this.#chunks.place(this.#id, ref, length, lead);
  }

  /** Gives up its room. */
  shrinkToFit(): void {
    this.roomBytes = 0;
    const { blockBytes } = this.#chunks.heap.pageOf(this.#chunks.refOf(this.#id));
    if (blockBytesFor(withSlack(this.length)) < blockBytes) this.#move(0, 0, 0);
  }

  /** A splice into a new block. */
  #move(at: number, removed: number, inserted: number): void {
    const { heap } = this.#chunks;
    const { bytes, start } = this;
    const end = start + this.length;
    const old = this.#chunks.refOf(this.#id);
    const length = this.length + inserted - removed;
    const size = Math.max(withSlack(length), this.roomBytes);
    const lead = at === 0 && this.roomBytes > 0 ? size - length : 0;
    const ref = heap.allocate(size);
    this.bytes = heap.pageOf(ref).bytes;
    this.start = offsetOf(ref) + lead;
    this.length = length;
    copyBytes(bytes, start, start + at, this.bytes, this.start);
    copyBytes(bytes, start + at + removed, end, this.bytes, this.start + at + inserted);
    heap.free(old);
    this.#chunks.place(this.#id, ref, length, lead);
  }
}
