import type { Args, Argument } from "./args.ts";
import { ByteWriter } from "./byte-writer.ts";
import { decimalLength, type Integer, INTEGER_TEXT_BYTES, writeDecimal } from "./integers.ts";
import { copyBytes, Slice } from "./slice.ts";

const DOLLAR = 0x24;
const STAR = 0x2a;
const CR = 0x0d;
const LF = 0x0a;
const HEADER_BYTES = 1 + INTEGER_TEXT_BYTES + 2;
const USUAL_COMMAND_BYTES = 256;

/** Writes the part of RESP that commands and replies share: arrays and bulk strings. */
export class RespWriter extends ByteWriter {
  array(count: number): void {
    this.header(STAR, count);
  }

  bulk(value: Slice): void {
    this.bulkRange(value.bytes, value.start, value.end);
  }

  bulkRange(source: Buffer, start: number, end: number): void {
    this.reserve(HEADER_BYTES + end - start + 2);
    const { bytes } = this;
    const body = writeHeader(bytes, this.length, DOLLAR, end - start);
    copyBytes(source, start, end, bytes, body);
    this.length = writeLineEnd(bytes, body + end - start);
  }

  /** A bulk string from a byte string. */
  text(value: string): void {
    this.header(DOLLAR, value.length);
    this.appendText(value);
    this.lineEnd();
  }

  /** A bulk string that spells an integer. */
  decimal(value: Integer): void {
    this.header(DOLLAR, decimalLength(value));
    this.appendDecimal(value);
    this.lineEnd();
  }

  argument(value: Argument): void {
    if (value instanceof Slice) this.bulk(value);
    else if (typeof value === "string") this.text(value);
    else this.decimal(value);
  }

  /** An array of bulk strings: a command, or a reply that lists things. */
  list(values: readonly Argument[]): void {
    this.array(values.length);
    for (const value of values) this.argument(value);
  }

  command(args: Args): void {
    this.array(args.count);
    for (let index = 0; index < args.count; index++) this.bulk(args.at(index));
  }

  protected header(type: number, value: Integer): void {
    this.reserve(HEADER_BYTES);
    this.length = writeHeader(this.bytes, this.length, type, value);
  }

  protected lineEnd(): void {
    this.reserve(2);
    this.length = writeLineEnd(this.bytes, this.length);
  }
}

export function encodeCommand(parts: readonly Argument[]): Buffer {
  const writer = new RespWriter();
  // Most commands are short, and a buffer this small comes from Node's pool.
  writer.bytes = Buffer.allocUnsafe(USUAL_COMMAND_BYTES);
  writer.list(parts);
  return writer.view();
}

function writeHeader(bytes: Buffer, at: number, type: number, value: Integer): number {
  bytes[at] = type;
  return writeLineEnd(bytes, writeDecimal(value, bytes, at + 1));
}

function writeLineEnd(bytes: Buffer, at: number): number {
  bytes[at] = CR;
  bytes[at + 1] = LF;
  return at + 2;
}
