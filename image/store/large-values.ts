import type { Heap } from "./heap.ts";

/** Something that takes a while to free. */
export interface Releasable {
  /** Frees about `limit` blocks. True once it has freed the last. */
  release(limit: number): boolean;
}

/** A value too big for its entry: a small object on the JavaScript heap, with its data off it. */
export interface LargeValue extends Releasable {
  readonly byteSize: number;
  /** About how many blocks `release` must free. */
  readonly blockCount: number;
  /** An independent value, for COPY. */
  clone(): LargeValue;
  /** The value as it is now, to be read by a snapshot. It must be quick at any size. */
  freeze(): LargeValue;
}

/** An estimate of the objects behind one large value, which V8 does not let us measure. */
const OBJECT_BYTES = 256;

/** Numbers the large values, so that an entry's bytes can name one. */
export class LargeValues {
  readonly #heap: Heap;
  readonly #values: (LargeValue | undefined)[] = [];
  readonly #freeHandles: number[] = [];

  constructor(heap: Heap) {
    this.#heap = heap;
  }

  add(value: LargeValue): number {
    const handle = this.#freeHandles.pop() ?? this.#values.length;
    this.#values[handle] = value;
    this.#heap.charge(OBJECT_BYTES);
    return handle;
  }

  get(handle: number): LargeValue {
    return this.#values[handle]!;
  }

  /** The caller becomes responsible for releasing the value. */
  take(handle: number): LargeValue {
    const value = this.get(handle);
    this.#values[handle] = undefined;
    this.#freeHandles.push(handle);
    this.#heap.charge(-OBJECT_BYTES);
    return value;
  }
}
