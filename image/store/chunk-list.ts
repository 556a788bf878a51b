import type { Chunk } from "./chunk.ts";
import type { ChunkId, Chunks } from "./chunks.ts";

const BYTES_PER_ID = 8;

/** The chunks of one large value, in an order that its type gives a meaning to. */
export class ChunkList {
  readonly #chunks: Chunks;
  #ids: ChunkId[];
  /** Unused places before the first, so that a long queue changes at its head as cheaply. */
  #lead = 0;

  constructor(chunks: Chunks, ids: ChunkId[] = []) {
    this.#chunks = chunks;
    this.#ids = ids;
    chunks.heap.charge(ids.length * BYTES_PER_ID);
  }

  get count(): number {
    return this.#ids.length - this.#lead;
  }

  idAt(index: number): ChunkId {
    return this.#ids[this.#lead + index];
  }

  /** The view must not be written to. */
  read(index: number): Chunk {
    return this.#chunks.open(this.idAt(index));
  }

  /** Copies the chunk first if a clone shares it. */
  write(index: number): Chunk {
    const at = this.#lead + index;
    return this.#chunks.open((this.#ids[at] = this.#chunks.own(this.#ids[at])));
  }

  /** Adds a chunk of `length` bytes, for the caller to fill. */
  insert(index: number, length: number): Chunk {
    const id = this.#chunks.create(length);
    if (index === this.count) this.#ids.push(id);
    else if (index === 0) this.#prepend(id);
    else this.#ids.splice(this.#lead + index, 0, id);
    this.#chunks.heap.charge(BYTES_PER_ID);
    return this.#chunks.open(id);
  }

  remove(index: number, count = 1): void {
    for (let at = index; at < index + count; at++) this.#chunks.release(this.idAt(at));
    if (index === 0) this.#lead += count;
    else this.#ids.splice(this.#lead + index, count);
    if (this.#lead > this.count) this.#setLead(0);
    this.#chunks.heap.charge(-count * BYTES_PER_ID);
  }

  /** An independent list with the same contents. No bytes are copied until one side writes. */
  clone(): ChunkList {
    const ids = this.#ids.slice(this.#lead);
    for (const id of ids) this.#chunks.share(id);
    return new ChunkList(this.#chunks, ids);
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
    for (let at = 0; at < this.count; at++) {
      total += heap.pageOf(this.#chunks.refOf(this.idAt(at))).blockBytes;
    }
    return total;
  }

  #prepend(id: ChunkId): void {
    if (this.#lead === 0) this.#setLead(1 + (this.count >> 2));
    this.#ids[--this.#lead] = id;
  }

  /** Copies the IDs to a new array, with this lead. */
  #setLead(lead: number): void {
    this.#ids = Array.from({ length: lead }, () => 0).concat(this.#ids.slice(this.#lead));
    this.#lead = lead;
  }
}
