import { ByteWriter } from "../../protocol/byte-writer.ts";
import { parseDoubleText } from "../../protocol/floats.ts";
import { type Integer, toInteger } from "../../protocol/integers.ts";
import { Slice } from "../../protocol/slice.ts";
import type { Steps } from "../pieces.ts";
import { check, RdbError } from "./errors.ts";
import { Prefix } from "./format.ts";
import { decompress, MAX_EXPANSION } from "./lzf.ts";

/** Thrown by a read that needs bytes which have not arrived. */
const INCOMPLETE = new Error("incomplete");
const MAX_STRING_BYTES = 2 ** 31 - 1;
const SPECIAL_SCORES = new Map([
  [253, NaN],
  [254, Infinity],
  [255, -Infinity],
]);

/**
 * Reads the numbers and strings of an RDB from the bytes that have arrived so far.
 *
 * Reading goes in units. A unit that runs out of bytes is undone and run again later, so it must
 * read all that it needs before it changes anything. Its slices are valid until the next unit.
 */
export class RdbInput {
  bytes: Buffer = Buffer.alloc(0);
  at = 0;
  end = 0;
  /** Rises whenever other work may have run, and so moved things in the store. */
  turn = 0;
  #unitStart = 0;
  readonly #decoded = new ByteWriter();

  supply(bytes: Buffer, start: number, end: number): void {
    this.bytes = bytes;
    this.at = start;
    this.end = end;
    this.turn++;
  }

  /** Runs units while `unit` returns true. False if the bytes ran out first. */
  runWhile(unit: () => boolean): boolean {
    try {
      do {
        this.#unitStart = this.at;
        this.#decoded.clear();
      } while (unit());
      return true;
    } catch (error) {
      if (error !== INCOMPLETE) throw error;
      this.at = this.#unitStart;
      return false;
    }
  }

  /** Runs a unit if its bytes are at hand. If they are not, or it returns false, it is undone. */
  attempt(unit: () => boolean): boolean {
    const { at } = this;
    let isDone = false;
    this.runWhile(() => {
      isDone = unit();
      return false;
    });
    if (!isDone) this.at = at;
    return isDone;
  }

  /** Runs one unit, waiting for its bytes. */
  *once<Result>(unit: () => Result): Steps<Result> {
    let result: Result;
    const run = (): boolean => {
      result = unit();
      return false;
    };
    while (!this.runWhile(run)) yield;
    return result!;
  }

  /** Reads a count, and runs a unit that many times. */
  *repeat(unit: (total: number) => void): Steps {
    const total = yield* this.once(() => this.count());
    let remaining = total;
    const run = (): boolean => {
      unit(total);
      return --remaining > 0;
    };
    while (remaining > 0 && !this.runWhile(run)) yield;
  }

  byte(): number {
    return this.bytes[this.#skip(1)];
  }

  raw(length: number): Slice {
    return new Slice(this.bytes, this.#skip(length), this.at);
  }

  /** At least one byte, and at most `limit`. */
  some(limit: number): Slice {
    return this.raw(Math.max(1, Math.min(limit, this.end - this.at)));
  }

  /** Rounded beyond 2^53. */
  count(): number {
    const prefix = this.byte();
    if (prefix < Prefix.length14) return prefix;
    if (prefix < Prefix.length32) return ((prefix & 0x3f) << 8) | this.byte();
    if (prefix === Prefix.length32) return this.bytes.readUInt32BE(this.#skip(4));
    check(prefix === Prefix.length64, "unknown length encoding");
    return Number(this.bytes.readBigUInt64BE(this.#skip(8)));
  }

  count64(): bigint {
    if (this.#peek() !== Prefix.length64) return BigInt(this.count());
    return this.bytes.readBigUInt64BE(this.#skip(9) + 1);
  }

  int32(): number {
    return this.bytes.readInt32LE(this.#skip(4));
  }

  int64(): Integer {
    const at = this.#skip(8);
    const value = this.bytes.readInt32LE(at + 4) * 2 ** 32 + this.bytes.readUInt32LE(at);
    return Number.isSafeInteger(value) ? value : toInteger(this.bytes.readBigInt64LE(at))!;
  }

  double(): number {
    return this.bytes.readDoubleLE(this.#skip(8));
  }

  /** A score as versions before 8 wrote it. */
  doubleText(): number {
    const length = this.byte();
    return SPECIAL_SCORES.get(length) ?? parseDoubleText(this.raw(length).text()) ?? NaN;
  }

  /** The length of the next string if it is stored as it is, or else 0. It reads nothing. */
  peekPlainLength(): number {
    if (this.#peek() >= Prefix.int8) return 0;
    const { at } = this;
    const length = this.stringLength();
    this.at = at;
    return length;
  }

  stringLength(): number {
    const length = this.count();
    check(length <= MAX_STRING_BYTES, "a string is impossibly long");
    return length;
  }

  string(): Slice {
    if (this.#peek() < Prefix.int8) return this.raw(this.stringLength());
    const prefix = this.byte();
    if (prefix === Prefix.compressed) return this.#compressedString();
    if (prefix > Prefix.int32) throw new RdbError("unknown string encoding");
    const width = 1 << (prefix - Prefix.int8);
    return this.spell(this.bytes.readIntLE(this.#skip(width), width));
  }

  /** An integer in decimal, valid as long as the unit's other slices. */
  spell(value: Integer): Slice {
    const start = this.#decoded.length;
    this.#decoded.appendDecimal(value);
    return new Slice(this.#decoded.bytes, start, this.#decoded.length);
  }

  #compressedString(): Slice {
    const compressedLength = this.stringLength();
    const length = this.stringLength();
    check(length <= compressedLength * MAX_EXPANSION, "invalid LZF compressed string");
    const compressed = this.raw(compressedLength);
    const decoded = this.#decoded;
    decoded.reserve(length);
    const string = new Slice(decoded.bytes, decoded.length, decoded.length + length);
    decoded.length += length;
    check(decompress(compressed, string), "invalid LZF compressed string");
    return string;
  }

  #peek(): number {
    if (this.at === this.end) throw INCOMPLETE;
    return this.bytes[this.at];
  }

  /** Returns where the skipped bytes start. */
  #skip(length: number): number {
    const { at } = this;
    if (at + length > this.end) throw INCOMPLETE;
    this.at = at + length;
    return at;
  }
}
