import { copyBytes, Slice } from "../../protocol/slice.ts";
import type { Region } from "../region.ts";

const SLOT_BYTES = 2;
/** In a slot, in place of a size that does not fit a byte. */
const LONG = 255;
const SHORT_HEADER_BYTES = 1;
const LONG_HEADER_BYTES = 8;
const TAGGED_BYTES = 32;

/**
 * A cursor over named values packed into a region:
 *
 *     record 0, record 1, ... slot 1, slot 0
 *
 *     slot          a tag made from the name, and the record's size; a byte each
 *     record        the name's length in a byte, the name, the value
 *     long record   its size and the name's length in 4 bytes each, the name, the value
 *
 * A search reads the slots alone until a tag matches. Nothing holds an offset or a count, so any
 * tail of the records is, with its slots, a valid region by itself. No bytes at all are no records.
 */
export class Records {
  index = 0;
  /** Of the current record, from the start of the region. */
  offset = 0;
  bytes: Buffer;
  readonly region: Region;
  #start: number;
  #length: number;

  constructor(region: Region) {
    this.region = region;
    this.bytes = region.bytes;
    this.#start = region.start;
    this.#length = region.length;
  }

  get atEnd(): boolean {
    return this.offset + this.index * SLOT_BYTES === this.#length;
  }

  get name(): Slice {
    return new Slice(this.bytes, this.nameStart, this.nameEnd);
  }

  get value(): Slice {
    return new Slice(this.bytes, this.nameEnd, this.end);
  }

  /** Where the current record ends in `bytes`. */
  get end(): number {
    return this.#start + this.offset + this.size;
  }

  next(): void {
    this.offset += this.size;
    this.index++;
  }

  /** Moves on to a later record, or to the end if there are not so many. */
  skipTo(target: number): this {
    while (this.index < target && !this.atEnd) this.next();
    return this;
  }

  /** Moves to the end, and returns the number of records. */
  count(): number {
    return this.skipTo(0x3fffffff).index;
  }

  /** Moves on to the record with this name, or else to the end. */
  seek(name: Slice): boolean {
    const { bytes } = this;
    const tag = tagOf(name);
    const last = this.#start + this.#length - SLOT_BYTES;
    let at = this.#start + this.offset;
    let slot = this.slot;
    for (; at < slot; slot -= SLOT_BYTES) {
      if (bytes[slot] === tag) {
        this.offset = at - this.#start;
        this.index = (last - slot) >> 1;
        const start = this.nameStart;
        if (this.nameEnd - start === name.length && name.matches(bytes, start)) return true;
      }
      const size = bytes[slot + 1];
      at += size === LONG ? bytes.readInt32LE(at) : size;
    }
    this.offset = at - this.#start;
    this.index = (last - slot) >> 1;
    return false;
  }

  /** Notes where each record from the first starts, for `jump`, and returns how many there are. */
  listOffsets(offsets: number[]): number {
    const { bytes } = this;
    const start = this.#start;
    let count = 0;
    let at = start;
    for (let slot = start + this.#length - SLOT_BYTES; at < slot; slot -= SLOT_BYTES) {
      offsets[count++] = at - start;
      const size = bytes[slot + 1];
      at += size === LONG ? bytes.readInt32LE(at) : size;
    }
    offsets[count] = at - start;
    return count;
  }

  jump(index: number, offsets: readonly number[]): void {
    this.index = index;
    this.offset = offsets[index];
  }

  /** Adds a record before the current one, and stands on it. */
  insert(name: Slice, value: Slice): void {
    const size = recordSize(name, value);
    if (this.atEnd) {
      this.#splice(this.offset, 0, size + SLOT_BYTES);
    } else {
      this.#splice(this.offset, 0, size);
      this.#splice(this.#length - this.index * SLOT_BYTES, 0, SLOT_BYTES);
    }
    this.#write(name, value, size);
  }

  /** Fills an empty region in one allocation. False if a name repeats. */
  fill(names: readonly Slice[], values: readonly Slice[]): boolean {
    let total = names.length * SLOT_BYTES;
    for (let at = 0; at < names.length; at++) total += recordSize(names[at], values[at]);
    this.#splice(0, 0, total);
    const { bytes } = this;
    let isDistinct = true;
    for (let at = 0; at < names.length; at++, this.next()) {
      this.#write(names[at], values[at], recordSize(names[at], values[at]));
      const slot = this.slot;
      for (let earlier = 0; earlier < at; earlier++) {
        const isSameTag = bytes[slot + (at - earlier) * SLOT_BYTES] === bytes[slot];
        if (isSameTag && names[earlier].equals(names[at])) isDistinct = false;
      }
    }
    return isDistinct;
  }

  /** Replaces the value of the current record, whose name this is. */
  replace(name: Slice, value: Slice): void {
    const size = recordSize(name, value);
    if (size === this.size) return value.copyTo(this.bytes, this.nameEnd);
    this.#splice(this.offset, this.size, size);
    this.#write(name, value, size);
  }

  /** Removes records from the current one on, and stands on the one after them. */
  remove(count = 1): void {
    const { index, offset } = this;
    this.skipTo(index + count);
    this.#splice(this.#length - this.index * SLOT_BYTES, count * SLOT_BYTES, 0);
    this.#splice(offset, this.offset - offset, 0);
    this.index = index;
    this.offset = offset;
  }

  /** Moves the records from the current one on to the end of another region's. */
  moveTailTo(target: Region): void {
    const moved = this.#length - this.index * SLOT_BYTES - this.offset;
    const { offset } = new Records(target).skipTo(0x3fffffff);
    const from = this.#start + this.offset;
    target.splice(offset, 0, moved);
    copyBytes(this.bytes, from, from + moved, target.bytes, target.start + offset);
    this.#splice(this.offset, moved, 0);
  }

  /** Moves the chosen records to an empty region. The cursor must be new, and is spent after. */
  moveChosenTo(target: Region, isChosen: (name: Slice) => boolean): void {
    const chosen: boolean[] = [];
    let movedBytes = 0;
    for (; !this.atEnd; this.next()) {
      chosen.push(isChosen(this.name));
      if (chosen[this.index]) movedBytes += this.size + SLOT_BYTES;
    }
    const old = new Slice(this.bytes, this.#start, this.#start + this.#length).copy();
    const source = new Records({ bytes: old.bytes, start: 0, length: old.length, splice() {} });
    this.region.splice(0, old.length, old.length - movedBytes);
    target.splice(0, 0, movedBytes);
    const kept = new Records(this.region);
    const moved = new Records(target);
    for (const moves of chosen) (moves ? moved : kept).#fillFrom(source);
  }

  private get slot(): number {
    return this.#start + this.#length - (this.index + 1) * SLOT_BYTES;
  }

  private get isLong(): boolean {
    return this.bytes[this.slot + 1] === LONG;
  }

  private get size(): number {
    const size = this.bytes[this.slot + 1];
    return size === LONG ? this.bytes.readInt32LE(this.#start + this.offset) : size;
  }

  private get nameStart(): number {
    return this.#start + this.offset + (this.isLong ? LONG_HEADER_BYTES : SHORT_HEADER_BYTES);
  }

  private get nameEnd(): number {
    const at = this.#start + this.offset;
    if (this.isLong) return at + LONG_HEADER_BYTES + this.bytes.readInt32LE(at + 4);
    return at + SHORT_HEADER_BYTES + this.bytes[at];
  }

  /** Copies the source's record into room that is already there, and advances both. */
  #fillFrom(source: Records): void {
    const from = source.#start + source.offset;
    copyBytes(source.bytes, from, source.end, this.bytes, this.#start + this.offset);
    this.bytes[this.slot] = source.bytes[source.slot];
    this.bytes[this.slot + 1] = source.bytes[source.slot + 1];
    this.next();
    source.next();
  }

  #write(name: Slice, value: Slice, size: number): void {
    const { bytes } = this;
    const at = this.#start + this.offset;
    bytes[this.slot] = tagOf(name);
    bytes[this.slot + 1] = Math.min(size, LONG);
    if (size < LONG) {
      bytes[at] = name.length;
    } else {
      bytes.writeInt32LE(size, at);
      bytes.writeInt32LE(name.length, at + 4);
    }
    name.copyTo(bytes, at + size - value.length - name.length);
    value.copyTo(bytes, at + size - value.length);
  }

  #splice(at: number, removed: number, inserted: number): void {
    const { region } = this;
    region.splice(at, removed, inserted);
    this.bytes = region.bytes;
    this.#start = region.start;
    this.#length += inserted - removed;
  }
}

function recordSize(name: Slice, value: Slice): number {
  const content = name.length + value.length;
  return content + (content + SHORT_HEADER_BYTES < LONG ? SHORT_HEADER_BYTES : LONG_HEADER_BYTES);
}

/** It only saves comparisons, so it needs no key: colliding tags cost one region's search at most. */
function tagOf({ bytes, start, end }: Slice): number {
  let tag = end - start;
  let at = Math.max(start, end - TAGGED_BYTES);
  for (; at + 4 <= end; at += 4) {
    const mixed = bytes[at] * 221 + bytes[at + 1] * 89 + bytes[at + 2] * 37 + bytes[at + 3];
    tag = (tag * 241 + mixed) & 0xff;
  }
  for (; at < end; at++) tag = (tag * 37 + bytes[at]) & 0xff;
  return tag & 0xff;
}
