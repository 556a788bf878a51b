import { copyBytes, Slice } from "../../protocol/slice.ts";
import type { ChunkList } from "../chunk-list.ts";

const RECORDS_PER_CHUNK = 128;

/** Records of one size, in the order of the bytes that they start with. No chunk is empty. */
export class RecordTable {
  readonly chunks: ChunkList;
  size = 0;
  readonly #keyBytes: number;
  readonly #recordBytes: number;
  /** Where the last search ended: a chunk, and an offset in it that can be its length. */
  #index = 0;
  #offset = 0;

  constructor(chunks: ChunkList, keyBytes: number, recordBytes: number) {
    this.chunks = chunks;
    this.#keyBytes = keyBytes;
    this.#recordBytes = recordBytes;
  }

  /** A record is a view, valid until the table changes. */
  find(key: Buffer): Slice | undefined {
    return this.#search(key) ? this.#recordAt(this.#index, this.#offset) : undefined;
  }

  get last(): Slice | undefined {
    const index = this.chunks.count - 1;
    if (index < 0) return undefined;
    return this.#recordAt(index, this.chunks.read(index).length - this.#recordBytes);
  }

  /** The records from a key on. None may be added or removed meanwhile, but it can be paused. */
  from(key: Buffer): Generator<Slice> {
    this.#search(key);
    return this.#walk(this.#index, this.#offset);
  }

  /** Adds the record that `bytes` starts with, or overwrites the one with its key. */
  put(bytes: Buffer): void {
    if (!this.#search(bytes)) this.#makeRoom();
    const chunk = this.chunks.write(this.#index);
    copyBytes(bytes, 0, this.#recordBytes, chunk.bytes, chunk.start + this.#offset);
  }

  /** Removes `count` records from a key on. They must exist. */
  deleteFrom(key: Buffer, count: number): void {
    this.#search(key);
    this.size -= count;
    for (let left = count * this.#recordBytes; left > 0; this.#offset = 0) {
      const { length } = this.chunks.read(this.#index);
      const removed = Math.min(left, length - this.#offset);
      if (removed === length) this.chunks.remove(this.#index);
      else this.chunks.write(this.#index++).splice(this.#offset, removed, 0);
      left -= removed;
    }
  }

  clone(): RecordTable {
    const clone = new RecordTable(this.chunks.clone(), this.#keyBytes, this.#recordBytes);
    clone.size = this.size;
    return clone;
  }

  *#walk(index: number, offset: number): Generator<Slice> {
    for (; index < this.chunks.count; index++, offset = 0) {
      const { length } = this.chunks.read(index);
      for (; offset < length; offset += this.#recordBytes) yield this.#recordAt(index, offset);
    }
  }

  #recordAt(index: number, offset: number): Slice {
    const { bytes, start } = this.chunks.read(index);
    return new Slice(bytes, start + offset, start + offset + this.#recordBytes);
  }

  /** Moves to the first record that is not below the key, and tells whether it has that key. */
  #search(key: Buffer): boolean {
    this.#index = this.#offset = 0;
    if (this.size === 0) return false;
    let high = this.chunks.count - 1;
    for (let probe = high; this.#index < high; probe = (this.#index + high + 1) >> 1) {
      const { bytes, start } = this.chunks.read(probe);
      if (this.#compare(bytes, start, key) <= 0) this.#index = probe;
      else high = probe - 1;
    }
    const { bytes, start, length } = this.chunks.read(this.#index);
    let low = 0;
    high = length / this.#recordBytes;
    for (let probe = high - 1; low < high; probe = (low + high) >> 1) {
      if (this.#compare(bytes, start + probe * this.#recordBytes, key) < 0) low = probe + 1;
      else high = probe;
    }
    this.#offset = low * this.#recordBytes;
    return this.#offset < length && this.#compare(bytes, start + this.#offset, key) === 0;
  }

  #compare(bytes: Buffer, at: number, key: Buffer): number {
    for (let index = 0; index < this.#keyBytes; index++) {
      const order = bytes[at + index] - key[index];
      if (order !== 0) return order;
    }
    return 0;
  }

  #makeRoom(): void {
    const fullBytes = RECORDS_PER_CHUNK * this.#recordBytes;
    if (this.size++ === 0) {
      this.chunks.insert(0, 0);
    } else if (this.chunks.read(this.#index).length === fullBytes) {
      // Records mostly arrive in order, and then leave full chunks behind.
      const isAtEnd = this.#index === this.chunks.count - 1 && this.#offset === fullBytes;
      this.#split(isAtEnd ? fullBytes : fullBytes / 2);
    }
    this.chunks.write(this.#index).splice(this.#offset, 0, this.#recordBytes);
  }

  #split(keptBytes: number): void {
    const lower = this.chunks.write(this.#index);
    const upper = this.chunks.insert(this.#index + 1, lower.length - keptBytes);
    lower.bytes.copy(upper.bytes, upper.start, lower.start + keptBytes, lower.start + lower.length);
    lower.splice(keptBytes, upper.length, 0);
    if (this.#offset < keptBytes) return;
    this.#index++;
    this.#offset -= keptBytes;
  }
}
