import { type Integer, toInteger } from "../../protocol/integers.ts";
import type { Entry } from "../entry.ts";

/** Sorted integers of one width in an entry. Encodings 0, 1 and 2 stand for 2, 4 and 8 bytes. */
export class IntegerSet {
  readonly #entry: Entry;

  constructor(entry: Entry) {
    this.#entry = entry;
  }

  get size(): number {
    return this.#entry.length / this.width;
  }

  at(index: number): Integer {
    const { bytes, start, encoding } = this.#entry;
    if (encoding === 0) return bytes.readInt16LE(start + index * 2);
    if (encoding === 1) return bytes.readInt32LE(start + index * 4);
    const at = start + index * 8;
    const rounded = bytes.readInt32LE(at + 4) * 2 ** 32 + bytes.readUInt32LE(at);
    return Number.isSafeInteger(rounded) ? rounded : toInteger(bytes.readBigInt64LE(at))!;
  }

  values(): Integer[] {
    return Array.from({ length: this.size }, (_, index) => this.at(index));
  }

  has(value: Integer): boolean {
    return this.#search(value) >= 0;
  }

  add(value: Integer): boolean {
    const found = this.#search(value);
    if (found >= 0) return false;
    if (encodingFor(value) > this.#entry.encoding) this.#widen(encodingFor(value));
    this.#entry.splice(~found * this.width, 0, this.width);
    this.#write(~found, value);
    return true;
  }

  delete(value: Integer): boolean {
    const found = this.#search(value);
    if (found >= 0) this.#entry.splice(found * this.width, this.width, 0);
    return found >= 0;
  }

  private get width(): number {
    return 2 << this.#entry.encoding;
  }

  /** The value's index, or the complement of the index at which it belongs. */
  #search(value: Integer): number {
    let low = 0;
    for (let high = this.size; low < high;) {
      const middle = (low + high) >> 1;
      const found = this.at(middle);
      if (found === value) return middle;
      if (found < value) low = middle + 1;
      else high = middle;
    }
    return ~low;
  }

  #widen(encoding: number): void {
    const values = this.values();
    this.#entry.encoding = encoding;
    this.#entry.resize(values.length * this.width);
    values.forEach((value, index) => this.#write(index, value));
  }

  #write(index: number, value: Integer): void {
    const { bytes, start } = this.#entry;
    const width = this.width;
    if (width === 8) bytes.writeBigInt64LE(BigInt(value), start + index * width);
    else bytes.writeIntLE(Number(value), start + index * width, width);
  }
}

function encodingFor(value: Integer): number {
  if (value >= -(2 ** 15) && value < 2 ** 15) return 0;
  return value >= -(2 ** 31) && value < 2 ** 31 ? 1 : 2;
}
