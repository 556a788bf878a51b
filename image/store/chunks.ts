import { Chunk } from "./chunk.ts";
import type { Heap, Ref } from "./heap.ts";

/** Stays the same while the chunk is resized or moved. */
export type ChunkId = number;

const REF = 0;
/** In a free row: the next free row. */
const LENGTH = 1;
const OWNERS = 2;
/** How many bytes of the block lie unused before the chunk's. */
const LEAD = 3;
const ROW_WORDS = 4;
const MIN_ROWS = 64;

/**
 * The chunks that large values are made of. A chunk can have several owners, and is copied when one
 * of them writes to it. That is how a snapshot holds a large value still at the cost of one chunk.
 */
export class Chunks {
  readonly heap: Heap;
  #rows = new Int32Array(0);
  #rowCount = 0;
  #live = 0;
  #firstFree = -1;

  constructor(heap: Heap) {
    this.heap = heap;
  }

  /** A chunk with one owner and arbitrary contents. */
  create(length: number): ChunkId {
    return this.#register(this.heap.allocate(length), length);
  }

  open(id: ChunkId): Chunk {
    return new Chunk(this, id);
  }

  share(id: ChunkId): void {
    this.#rows[id * ROW_WORDS + OWNERS]++;
  }

  /** Returns a chunk that the caller alone owns, to be used in place of this one. */
  own(id: ChunkId): ChunkId {
    if (this.#rows[id * ROW_WORDS + OWNERS] === 1) return id;
    const length = this.lengthOf(id);
    const lead = this.leadOf(id);
    const copy = this.#register(this.heap.copy(this.refOf(id), lead + length), length, lead);
    this.#rows[id * ROW_WORDS + OWNERS]--;
    return copy;
  }

  release(id: ChunkId): void {
    if (--this.#rows[id * ROW_WORDS + OWNERS] > 0) return;
    this.heap.free(this.refOf(id));
    this.place(id, 0, this.#firstFree, 0);
    this.#firstFree = id;
    if (--this.#live > 0) return;
    this.#rowCount = 0;
    this.#firstFree = -1;
    if (this.#rows.length > MIN_ROWS * ROW_WORDS) this.#resizeRows(MIN_ROWS);
  }

  refOf(id: ChunkId): Ref {
    return this.#rows[id * ROW_WORDS + REF];
  }

  lengthOf(id: ChunkId): number {
    return this.#rows[id * ROW_WORDS + LENGTH];
  }

  leadOf(id: ChunkId): number {
    return this.#rows[id * ROW_WORDS + LEAD];
  }

  place(id: ChunkId, ref: Ref, length: number, lead: number): void {
    const rows = this.#rows;
    rows[id * ROW_WORDS + REF] = ref;
    rows[id * ROW_WORDS + LENGTH] = length;
    rows[id * ROW_WORDS + LEAD] = lead;
  }

  /** Relocates up to `count` chunks from `cursor` on. Returns the next cursor, or 0 at the end. */
  compact(cursor: number, count: number): number {
    const end = Math.min(cursor + count, this.#rowCount);
    for (let id = cursor; id < end; id++) {
      const ref = this.refOf(id);
      if (ref !== 0) this.#rows[id * ROW_WORDS + REF] = this.heap.relocate(ref);
    }
    return end === this.#rowCount ? 0 : end;
  }

  #register(ref: Ref, length: number, lead = 0): ChunkId {
    let id = this.#firstFree;
    if (id >= 0) this.#firstFree = this.lengthOf(id);
    else id = this.#rowCount++;
    if (id * ROW_WORDS === this.#rows.length) this.#resizeRows(Math.max(MIN_ROWS, id * 2));
    this.place(id, ref, length, lead);
    this.#rows[id * ROW_WORDS + OWNERS] = 1;
    this.#live++;
    return id;
  }

  #resizeRows(count: number): void {
    const rows = new Int32Array(count * ROW_WORDS);
    rows.set(this.#rows.subarray(0, rows.length));
    this.heap.charge(rows.byteLength - this.#rows.byteLength);
    this.#rows = rows;
  }
}
