import { Slice } from "../../protocol/slice.ts";
import type { Heap, Ref } from "../heap.ts";
import type { LargeValue } from "../large-values.ts";
import { MAX_SLAB_BLOCK_BYTES } from "../size-classes.ts";

/** The unit in which a write preserves old bytes for a snapshot. */
const PIECE_BYTES = 64 * 1024;

/** A block of its own, which compaction never moves. It is freed with its last user. */
class Backing {
  readonly bytes: Buffer;
  readonly readers = new Set<FrozenString>();
  users = 1;
  readonly #heap: Heap;
  readonly #ref: Ref;

  constructor(heap: Heap, capacity: number) {
    this.#heap = heap;
    this.#ref = heap.allocate(Math.max(capacity, MAX_SLAB_BLOCK_BYTES + 1));
    this.bytes = heap.pageOf(this.#ref).bytes;
  }

  release(): void {
    if (--this.users === 0) this.#heap.free(this.#ref);
  }
}

/** A string too long for a slab. It is contiguous, so that bit operations see plain bytes. */
export class LargeString implements LargeValue {
  readonly blockCount = 1;
  length: number;
  readonly #heap: Heap;
  #backing: Backing;

  /** It starts as zeros. */
  constructor(heap: Heap, length: number) {
    this.length = length;
    this.#heap = heap;
    this.#backing = new Backing(heap, length);
  }

  get byteSize(): number {
    return this.#backing.bytes.length;
  }

  get slice(): Slice {
    return new Slice(this.#backing.bytes, 0, this.length);
  }

  /** Extends it with zeros up to `end`, and allows the range to be written. */
  edit(start: number, end: number): void {
    if (end > this.#backing.bytes.length) {
      const grown = new Backing(this.#heap, Math.ceil(end * 1.25));
      this.slice.copyTo(grown.bytes, 0);
      this.#backing.release();
      this.#backing = grown;
    }
    for (const reader of this.#backing.readers) reader.preserve(start, end);
    this.length = Math.max(this.length, end);
  }

  clone(): LargeString {
    const clone = new LargeString(this.#heap, this.length);
    this.slice.copyTo(clone.#backing.bytes, 0);
    return clone;
  }

  freeze(): FrozenString {
    return new FrozenString(this.#heap, this.#backing, this.length);
  }

  release(): boolean {
    this.#backing.release();
    return true;
  }
}

/** A large string as a snapshot saw it: the live bytes, overlaid with the pieces changed since. */
export class FrozenString implements LargeValue {
  readonly blockCount = 1;
  readonly length: number;
  byteSize = 0;
  readonly #heap: Heap;
  readonly #backing: Backing;
  readonly #preserved = new Map<number, Slice>();

  constructor(heap: Heap, backing: Backing, length: number) {
    this.length = length;
    this.#heap = heap;
    this.#backing = backing;
    backing.users++;
    backing.readers.add(this);
  }

  /** Each piece must be used before the next command runs. */
  *pieces(): Generator<Slice> {
    for (let start = 0; start < this.length; start += PIECE_BYTES) {
      yield this.#preserved.get(start) ?? this.#livePiece(start);
    }
  }

  preserve(start: number, end: number): void {
    const limit = Math.min(end, this.length);
    for (let at = start - (start % PIECE_BYTES); at < limit; at += PIECE_BYTES) {
      if (this.#preserved.has(at)) continue;
      this.#preserved.set(at, this.#livePiece(at).copy());
      this.byteSize += PIECE_BYTES;
      this.#heap.charge(PIECE_BYTES);
    }
  }

  clone(): LargeString {
    const clone = new LargeString(this.#heap, this.length);
    let at = 0;
    for (const piece of this.pieces()) {
      piece.copyTo(clone.slice.bytes, at);
      at += piece.length;
    }
    return clone;
  }

  freeze(): LargeString {
    return this.clone();
  }

  release(): boolean {
    this.#heap.charge(-this.byteSize);
    this.#backing.readers.delete(this);
    this.#backing.release();
    return true;
  }

  #livePiece(start: number): Slice {
    return new Slice(this.#backing.bytes, start, Math.min(start + PIECE_BYTES, this.length));
  }
}
