import { type Integer, INTEGER_TEXT_BYTES, writeDecimal } from "./integers.ts";
import { copyBytes, type Slice } from "./slice.ts";

const MIN_CAPACITY = 1024;
const NATIVE_WRITE_BYTES = 32;
const EMPTY = Buffer.alloc(0);

/** A buffer that grows as it is appended to. `bytes` is replaced when it does. */
export class ByteWriter {
  bytes: Buffer = EMPTY;
  length = 0;

  /** Makes room for `count` more bytes at `length`. */
  reserve(count: number): void {
    if (this.length + count > this.bytes.length) this.grow(count);
  }

  appendByte(byte: number): void {
    this.reserve(1);
    this.bytes[this.length++] = byte;
  }

  appendBytes(bytes: Buffer, start = 0, end = bytes.length): void {
    this.reserve(end - start);
    copyBytes(bytes, start, end, this.bytes, this.length);
    this.length += end - start;
  }

  appendSlice(slice: Slice): void {
    this.appendBytes(slice.bytes, slice.start, slice.end);
  }

  appendText(text: string): void {
    this.reserve(text.length);
    const { bytes, length } = this;
    if (text.length > NATIVE_WRITE_BYTES) bytes.write(text, length, "latin1");
    else for (let at = 0; at < text.length; at++) bytes[length + at] = text.charCodeAt(at);
    this.length += text.length;
  }

  appendDecimal(value: Integer): void {
    this.reserve(INTEGER_TEXT_BYTES);
    this.length = writeDecimal(value, this.bytes, this.length);
  }

  /** What has been written, without copying it. */
  view(): Buffer {
    return this.bytes.subarray(0, this.length);
  }

  dropFirst(count: number): void {
    if (count < this.length) this.bytes.copyWithin(0, count, this.length);
    this.length -= count;
  }

  /** Empties it, and lets go of a buffer that has grown beyond `keptBytes`. */
  clear(keptBytes = 128 * 1024): void {
    this.length = 0;
    if (this.bytes.length > keptBytes) this.bytes = EMPTY;
  }

  protected grow(count: number): void {
    const capacity = Math.max(this.length + count, this.bytes.length * 2, MIN_CAPACITY);
    const grown = Buffer.allocUnsafeSlow(capacity);
    this.bytes.copy(grown, 0, 0, this.length);
    this.bytes = grown;
  }
}
