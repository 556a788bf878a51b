import { type Heap, offsetOf, type Ref } from "./heap.ts";
import { blockSuits, type Region, withSlack } from "./region.ts";

/** Stays the same while the chunk is resized or moved. */
export type ChunkId = number;

const REF = 0;
/** In a free row: the next free row. */
const LENGTH = 1;
const OWNERS = 2;
const ROW_WORDS = 3;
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
    const copy = this.#register(this.heap.copy(this.refOf(id), length), length);
    this.#rows[id * ROW_WORDS + OWNERS]--;
    return copy;
  }

  release(id: ChunkId): void {
    if (--this.#rows[id * ROW_WORDS + OWNERS] > 0) return;
    this.heap.free(this.refOf(id));
    this.place(id, 0, this.#firstFree);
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

  place(id: ChunkId, ref: Ref, length: number): void {
    this.#rows[id * ROW_WORDS + REF] = ref;
    this.#rows[id * ROW_WORDS + LENGTH] = length;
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

  #register(ref: Ref, length: number): ChunkId {
    let id = this.#firstFree;
    if (id >= 0) this.#firstFree = this.lengthOf(id);
    else id = this.#rowCount++;
    if (id * ROW_WORDS === this.#rows.length) this.#resizeRows(Math.max(MIN_ROWS, id * 2));
    this.place(id, ref, length);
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

/** A view of one chunk, valid until the command or the slice of work that opened it ends. */
export class Chunk implements Region {
  bytes: Buffer;
  start: number;
  length: number;
  readonly #chunks: Chunks;
  readonly #id: ChunkId;

  constructor(chunks: Chunks, id: ChunkId) {
    const ref = chunks.refOf(id);
    this.bytes = chunks.heap.pageOf(ref).bytes;
    this.start = offsetOf(ref);
    this.length = chunks.lengthOf(id);
    this.#chunks = chunks;
    this.#id = id;
  }

  splice(at: number, removed: number, inserted: number): void {
    const { heap } = this.#chunks;
    const { bytes, start } = this;
    const tail = start + at + removed;
    const end = start + this.length;
    let ref = this.#chunks.refOf(this.#id);
    this.length += inserted - removed;
    if (!blockSuits(heap.pageOf(ref).blockBytes, this.length)) {
      const old = ref;
      ref = heap.copy(old, at, withSlack(this.length));
      this.bytes = heap.pageOf(ref).bytes;
      this.start = offsetOf(ref);
      bytes.copy(this.bytes, this.start + at + inserted, tail, end);
      heap.free(old);
    } else if (tail < end && inserted !== removed) {
      bytes.copyWithin(start + at + inserted, tail, end);
    }
    this.#chunks.place(this.#id, ref, this.length);
  }
}
