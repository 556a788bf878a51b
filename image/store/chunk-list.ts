import type { Chunk } from "./chunk.ts";
import type { ChunkId, Chunks } from "./chunks.ts";

const BYTES_PER_ID = 8;

/** The chunks of one large value, in an order that its type gives a meaning to. */
export class ChunkList {
  readonly #chunks: Chunks;
  readonly #ids: ChunkId[];

  constructor(chunks: Chunks, ids: ChunkId[] = []) {
    this.#chunks = chunks;
    this.#ids = ids;
    chunks.heap.charge(ids.length * BYTES_PER_ID);
  }

  get count(): number {
    return this.#ids.length;
  }

  idAt(index: number): ChunkId {
    return this.#ids[index];
  }

  /** The view must not be written to. */
  read(index: number): Chunk {
    return this.#chunks.open(this.#ids[index]);
  }

  /** Copies the chunk first if a clone shares it. */
  write(index: number): Chunk {
    return this.#chunks.open((this.#ids[index] = this.#chunks.own(this.#ids[index])));
  }

  /** Adds a chunk of `length` bytes, for the caller to fill. */
  insert(index: number, length: number): Chunk {
    const id = this.#chunks.create(length);
    if (index === this.#ids.length) this.#ids.push(id);
    else this.#ids.splice(index, 0, id);
    this.#chunks.heap.charge(BYTES_PER_ID);
    return this.#chunks.open(id);
  }

  remove(index: number, count = 1): void {
    const removed = this.#ids.splice(index, count);
    for (const id of removed) this.#chunks.release(id);
    this.#chunks.heap.charge(-removed.length * BYTES_PER_ID);
  }

  /** An independent list with the same contents. No bytes are copied until one side writes. */
  clone(): ChunkList {
    for (const id of this.#ids) this.#chunks.share(id);
    return new ChunkList(this.#chunks, this.#ids.slice());
  }

  /** Frees up to `limit` chunks from the end. True once none are left. */
  release(limit: number): boolean {
    const count = Math.min(limit, this.count);
    this.remove(this.count - count, count);
    return this.count === 0;
  }

  get byteSize(): number {
    const { heap } = this.#chunks;
    let total = this.count * BYTES_PER_ID;
    for (const id of this.#ids) total += heap.pageOf(this.#chunks.refOf(id)).blockBytes;
    return total;
  }
}
