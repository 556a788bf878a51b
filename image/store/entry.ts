import { type Integer, toInteger } from "../protocol/integers.ts";
import { copyBytes, shiftBytes, Slice } from "../protocol/slice.ts";
import {
  ENCODING_MASK,
  ENCODING_SHIFT,
  EXPIRES,
  EXPIRY_BYTES,
  EXPIRY_HIGH,
  EXPIRY_LOW,
  FLAGS,
  HANDLE_BYTES,
  HEADER_BYTES,
  headerBytes,
  KEY_LENGTH,
  LARGE,
  STAMP_SHIFT,
  TYPE_MASK,
  TYPE_NAMES,
  type TypeName,
  VALUE_LENGTH,
  type ValueType,
  VERSION,
} from "./entry-layout.ts";
import { offsetOf, type Ref } from "./heap.ts";
import type { LargeValue } from "./large-values.ts";
import type { Memory } from "./memory.ts";
import { blockSuits, type Region, withSlack } from "./region.ts";

/** Where an entry is linked, and so what must hear when it moves or starts to expire. */
export interface EntryOwner {
  relink(hash: number, from: Ref, to: Ref, expires: boolean): void;
}

/**
 * A view of one key with its value, valid until the command or the slice of work that found it
 * ends. Only an entry that was found for writing may be changed, and a change leaves any other
 * view of the same key stale. As a `Region`, it is the bytes of the value.
 */
export class Entry implements Region {
  readonly memory: Memory;
  /** Undefined for the copies that a snapshot keeps. */
  readonly owner: EntryOwner | undefined;
  readonly hash: number;
  ref: Ref;
  bytes: Buffer;
  #words: Int32Array;
  /** The index of the header in `#words`. */
  #at: number;

  constructor(memory: Memory, owner: EntryOwner | undefined, hash: number, ref: Ref) {
    const page = memory.heap.pageOf(ref);
    this.memory = memory;
    this.owner = owner;
    this.hash = hash;
    this.ref = ref;
    this.bytes = page.bytes;
    this.#words = page.words;
    this.#at = offsetOf(ref) >> 2;
  }

  /** Makes the block of an entry whose value is left for the caller to fill. */
  static allocate(
    memory: Memory,
    key: Slice,
    type: ValueType,
    length: number,
    expires: boolean,
  ): Ref {
    const flags = type | (expires ? EXPIRES : 0) | (memory.access.initial() << STAMP_SHIFT);
    const ref = memory.heap.allocate(headerBytes(flags) + key.length + length);
    const { bytes, words } = memory.heap.pageOf(ref);
    const at = offsetOf(ref) >> 2;
    words[at + FLAGS] = flags;
    words[at + VERSION] = memory.version;
    words[at + KEY_LENGTH] = key.length;
    words[at + VALUE_LENGTH] = length;
    key.copyTo(bytes, at * 4 + headerBytes(flags));
    return ref;
  }

  get type(): ValueType {
    return (this.flags & TYPE_MASK) as ValueType;
  }

  get typeName(): TypeName {
    return TYPE_NAMES[this.type];
  }

  /** From 0 to 7. Each type gives it its own meaning. */
  get encoding(): number {
    return (this.flags & ENCODING_MASK) >> ENCODING_SHIFT;
  }

  set encoding(encoding: number) {
    this.flags = (this.flags & ~ENCODING_MASK) | (encoding << ENCODING_SHIFT);
  }

  /** See `AccessClock`. */
  get stamp(): number {
    return this.flags >>> STAMP_SHIFT;
  }

  set stamp(stamp: number) {
    this.flags = (this.flags & 0xff) | (stamp << STAMP_SHIFT);
  }

  get version(): number {
    return this.#words[this.#at + VERSION];
  }

  set version(version: number) {
    this.#words[this.#at + VERSION] = version;
  }

  get key(): Slice {
    const start = this.#at * 4 + headerBytes(this.flags);
    return new Slice(this.bytes, start, start + this.#words[this.#at + KEY_LENGTH]);
  }

  get start(): number {
    return this.#at * 4 + headerBytes(this.flags) + this.#words[this.#at + KEY_LENGTH];
  }

  get length(): number {
    return this.#words[this.#at + VALUE_LENGTH];
  }

  get expires(): boolean {
    return (this.flags & EXPIRES) !== 0;
  }

  /** Unix milliseconds, rounded beyond 2^53; Infinity for a key that does not expire. */
  get expiresAt(): number {
    if (!this.expires) return Infinity;
    const words = this.#words;
    return words[this.#at + EXPIRY_HIGH] * 2 ** 32 + (words[this.#at + EXPIRY_LOW] >>> 0);
  }

  /** The exact expiry time. */
  get expiry(): Integer | undefined {
    if (!this.expires) return undefined;
    const rounded = this.expiresAt;
    if (Number.isSafeInteger(rounded)) return rounded;
    const words = this.#words;
    const high = BigInt(words[this.#at + EXPIRY_HIGH]);
    return toInteger((high << 32n) + BigInt(words[this.#at + EXPIRY_LOW] >>> 0));
  }

  set expiry(time: Integer | undefined) {
    if (this.expires !== (time !== undefined)) {
      if (this.expires) this.#splice(HEADER_BYTES, EXPIRY_BYTES, 0);
      else this.#splice(HEADER_BYTES, 0, EXPIRY_BYTES);
      this.flags ^= EXPIRES;
      this.owner?.relink(this.hash, this.ref, this.ref, this.expires);
    }
    if (time === undefined) return;
    const exact = typeof time === "bigint";
    this.#words[this.#at + EXPIRY_LOW] = exact ? Number(BigInt.asIntN(32, time)) : time;
    this.#words[this.#at + EXPIRY_HIGH] = exact ? Number(time >> 32n) : Math.floor(time / 2 ** 32);
  }

  get isLarge(): boolean {
    return (this.flags & LARGE) !== 0;
  }

  /** Undefined while the value is packed into the entry. */
  get large(): LargeValue | undefined {
    return this.isLarge ? this.memory.largeValues.get(this.handle) : undefined;
  }

  /** Makes the entry own a large value, in place of its packed bytes. */
  attach(value: LargeValue): void {
    this.resize(HANDLE_BYTES);
    this.bytes.writeInt32LE(this.memory.largeValues.add(value), this.start);
    this.flags |= LARGE;
  }

  /** Hands its large value, if it has one, to the caller. The value bytes are then meaningless. */
  detach(): LargeValue | undefined {
    if (!this.isLarge) return undefined;
    this.flags &= ~LARGE;
    return this.memory.largeValues.take(this.handle);
  }

  /** Prepares it for a new value, which the caller fills in. The expiry time stays. */
  reset(type: ValueType, length: number, lazily: boolean): void {
    if (this.isLarge) this.memory.dispose(this.detach()!, lazily);
    this.flags = (this.flags & ~(TYPE_MASK | ENCODING_MASK)) | type;
    this.resize(length);
  }

  /** Gives the value a new length and arbitrary contents. */
  resize(length: number): void {
    if (length !== this.length) this.splice(0, this.length, length);
  }

  splice(at: number, removed: number, inserted: number): void {
    this.#splice(this.start - this.#at * 4 + at, removed, inserted);
    this.#words[this.#at + VALUE_LENGTH] += inserted - removed;
  }

  get byteSize(): number {
    return this.memory.heap.pageOf(this.ref).blockBytes + (this.large?.byteSize ?? 0);
  }

  /** Makes an unlinked block that keeps the entry as it is now. */
  freeze(): Ref {
    const ref = this.memory.heap.copy(this.ref, this.usedBytes);
    const { large } = this;
    if (large !== undefined) new Entry(this.memory, undefined, 0, ref).attach(large.freeze());
    return ref;
  }

  /** Frees an entry that is linked nowhere. */
  free(lazily: boolean): void {
    if (this.isLarge) this.memory.dispose(this.detach()!, lazily);
    this.memory.heap.free(this.ref);
  }

  private get flags(): number {
    return this.#words[this.#at + FLAGS];
  }

  private set flags(flags: number) {
    this.#words[this.#at + FLAGS] = flags;
  }

  private get handle(): number {
    return this.bytes.readInt32LE(this.start);
  }

  private get usedBytes(): number {
    return this.start + this.length - this.#at * 4;
  }

  /** Like `splice`, with `at` counted from the header, whose fields it leaves as they are. */
  #splice(at: number, removed: number, inserted: number): void {
    const { heap } = this.memory;
    const { bytes, ref } = this;
    const offset = this.#at * 4;
    const tail = offset + at + removed;
    const end = offset + this.usedBytes;
    const needed = end - offset + inserted - removed;
    if (blockSuits(heap.pageOf(ref).blockBytes, needed)) {
      shiftBytes(bytes, tail, end, inserted - removed);
      return;
    }
    this.ref = heap.copy(ref, at, withSlack(needed));
    const page = heap.pageOf(this.ref);
    this.bytes = page.bytes;
    this.#words = page.words;
    this.#at = offsetOf(this.ref) >> 2;
    copyBytes(bytes, tail, end, page.bytes, this.#at * 4 + at + inserted);
    heap.free(ref);
    this.owner?.relink(this.hash, ref, this.ref, this.expires);
  }
}
