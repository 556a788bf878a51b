import { ByteWriter } from "../../protocol/byte-writer.ts";
import { type Integer, parseInteger } from "../../protocol/integers.ts";
import { Slice } from "../../protocol/slice.ts";
import { PIECE_BYTES } from "../pieces.ts";
import { Prefix } from "./format.ts";
import { compress, compressedBound } from "./lzf.ts";

const INT32_TEXT_BYTES = 11;
/** Shorter strings seldom shrink, and trying would take much of the time of a save. */
const MAX_UNCOMPRESSED_BYTES = 48;
/** Compression must save more than its longer header costs. */
const MIN_SAVED_BYTES = 4;

/** Writes the numbers and strings that an RDB is made of. */
export class RdbOutput extends ByteWriter {
  readonly compresses: boolean;
  readonly #compressed = new ByteWriter();

  constructor(compresses: boolean) {
    super();
    this.compresses = compresses;
  }

  /** A writer that can pause should do so. */
  get isFull(): boolean {
    return this.length >= PIECE_BYTES;
  }

  /** Any unsigned 64-bit number, in as few bytes as it needs. */
  count(value: Integer): void {
    this.reserve(9);
    const { bytes, length } = this;
    if (value < 1 << 6) {
      bytes[this.length++] = Number(value);
    } else if (value < 1 << 14) {
      this.length = bytes.writeUInt16BE((Prefix.length14 << 8) | Number(value), length);
    } else if (value < 2 ** 32) {
      bytes[length] = Prefix.length32;
      this.length = bytes.writeUInt32BE(Number(value), length + 1);
    } else {
      bytes[length] = Prefix.length64;
      this.length = bytes.writeBigUInt64BE(BigInt(value), length + 1);
    }
  }

  int64(value: Integer): void {
    this.reserve(8);
    if (typeof value === "bigint") {
      this.bytes.writeBigInt64LE(value, this.length);
    } else {
      this.bytes.writeInt32LE(value | 0, this.length);
      this.bytes.writeInt32LE(Math.floor(value / 2 ** 32), this.length + 4);
    }
    this.length += 8;
  }

  double(value: number): void {
    this.reserve(8);
    this.length = this.bytes.writeDoubleLE(value, this.length);
  }

  string(value: Slice): void {
    const { length } = value;
    if (length <= INT32_TEXT_BYTES && this.#tryInteger(value)) return;
    if (length > MAX_UNCOMPRESSED_BYTES && this.compresses && this.#tryCompressed(value)) return;
    if (length < Prefix.length14) return this.#shortString(value);
    this.count(length);
    this.appendSlice(value);
  }

  text(value: string): void {
    this.string(Slice.of(value));
  }

  /** The header of a string whose compressed bytes follow. */
  compressedHeader(compressedLength: number, length: number): void {
    this.appendByte(Prefix.compressed);
    this.count(compressedLength);
    this.count(length);
  }

  #shortString({ bytes: source, start, end }: Slice): void {
    this.reserve(1 + end - start);
    const { bytes } = this;
    let to = this.length;
    bytes[to++] = end - start;
    for (let at = start; at < end; at++) bytes[to++] = source[at];
    this.length = to;
  }

  #tryInteger(text: Slice): boolean {
    const value = parseInteger(text);
    if (typeof value !== "number" || value !== (value | 0)) return false;
    const widthLog = value === (value << 24) >> 24 ? 0 : value === (value << 16) >> 16 ? 1 : 2;
    this.appendByte(Prefix.int8 + widthLog);
    for (let shift = 0; shift < 8 << widthLog; shift += 8) this.appendByte(value >> shift);
    return true;
  }

  #tryCompressed(value: Slice): boolean {
    this.#compressed.reserve(compressedBound(value.length));
    const { bytes } = this.#compressed;
    const length = compress(value, bytes, 0);
    if (length > value.length - MIN_SAVED_BYTES) return false;
    this.compressedHeader(length, value.length);
    this.appendBytes(bytes, 0, length);
    return true;
  }
}
