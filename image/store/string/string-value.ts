import {
  decimalLength,
  type Integer,
  parseInteger,
  writeDecimal,
} from "../../protocol/integers.ts";
import { Slice } from "../../protocol/slice.ts";
import type { Database } from "../database.ts";
import type { Entry } from "../entry.ts";
import { ValueType } from "../entry-layout.ts";
import { FrozenString, LargeString } from "./large-string.ts";

/** Leaves room in the largest slab block for the header and a usual key. */
const MAX_PACKED_BYTES = 31 * 1024;
const MAX_EMBSTR_BYTES = 44;
/** The encoding of a string that was changed in place, which Redis reports as raw. */
const EDITED = 1;

/** A view of a string key. */
export class StringValue {
  static readonly type = ValueType.string;
  readonly entry: Entry;

  constructor(entry: Entry) {
    this.entry = entry;
  }

  static open(entry: Entry): StringValue {
    return new StringValue(entry);
  }

  /** Stores `value` in place of whatever the key held. It must not be a view of that key. */
  static put(db: Database, key: Slice, value: Slice, expiry?: Integer): StringValue {
    return StringValue.fill(db.put(key, ValueType.string, packedLength(value), expiry), value);
  }

  /** Stores `value` under a key that is known to be absent. */
  static add(db: Database, key: Slice, value: Slice, expiry?: Integer): StringValue {
    return StringValue.fill(db.add(key, ValueType.string, packedLength(value), expiry), value);
  }

  /** Stores `value` in an entry of any type that was found for writing. Its expiry time stays. */
  static overwrite(db: Database, entry: Entry, value: Slice): StringValue {
    db.reset(entry, ValueType.string, packedLength(value));
    return StringValue.fill(entry, value);
  }

  private static fill(entry: Entry, value: Slice): StringValue {
    if (value.length <= MAX_PACKED_BYTES) value.copyTo(entry.bytes, entry.start);
    else enlarge(entry, value, value.length);
    return new StringValue(entry);
  }

  get length(): number {
    const { entry } = this;
    return entry.isLarge ? (entry.large as LargeString | FrozenString).length : entry.length;
  }

  /** All the bytes of a live key. An entry from a snapshot is read through `pieces`. */
  get slice(): Slice {
    const { entry } = this;
    if (entry.isLarge) return (entry.large as LargeString).slice;
    const { start } = entry;
    return new Slice(entry.bytes, start, start + entry.length);
  }

  pieces(): Iterable<Slice> {
    const { large } = this.entry;
    return large instanceof FrozenString ? large.pieces() : [this.slice];
  }

  /** What Redis would answer to OBJECT ENCODING. */
  get encodingName(): string {
    if (this.entry.encoding === EDITED || this.length > MAX_EMBSTR_BYTES) return "raw";
    return parseInteger(this.slice) === undefined ? "embstr" : "int";
  }

  /**
   * Extends the string with zeros up to `end`, and returns all of it. The caller may then write
   * between `start` and `end`, and nowhere else.
   */
  edit(start: number, end: number): Slice {
    const { entry } = this;
    entry.encoding = EDITED;
    if (entry.isLarge) {
      (entry.large as LargeString).edit(start, end);
    } else if (end > MAX_PACKED_BYTES) {
      enlarge(entry, this.slice, end);
    } else if (end > entry.length) {
      const { length } = entry;
      entry.splice(length, 0, end - length);
      entry.bytes.fill(0, entry.start + length, entry.start + end);
    }
    return this.slice;
  }

  write(offset: number, bytes: Slice): void {
    const whole = this.edit(offset, offset + bytes.length);
    bytes.copyTo(whole.bytes, whole.start + offset);
  }

  setInteger(value: Integer): void {
    const { entry } = this;
    entry.reset(ValueType.string, decimalLength(value), false);
    writeDecimal(value, entry.bytes, entry.start);
  }
}

function packedLength(value: Slice): number {
  return value.length <= MAX_PACKED_BYTES ? value.length : 0;
}

function enlarge(entry: Entry, content: Slice, length: number): void {
  const large = new LargeString(entry.memory.heap, length);
  content.copyTo(large.slice.bytes, 0);
  entry.attach(large);
}
