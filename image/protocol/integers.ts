import type { Slice } from "./slice.ts";

/** A signed 64-bit integer: a number whenever that is exact, and a bigint only otherwise. */
export type Integer = number | bigint;

export const INT64_MAX = 2n ** 63n - 1n;
export const INT64_MIN = -(2n ** 63n);
/** The length of INT64_MIN in decimal. */
export const INTEGER_TEXT_BYTES = 20;

const MINUS = 0x2d;
const ZERO = 0x30;

/** Accepts only the canonical spelling: no plus sign, spaces, leading zeros or "-0". */
export function parseInteger(text: Slice): Integer | undefined {
  const { bytes, start, end } = text;
  if (end === start || end - start > INTEGER_TEXT_BYTES) return undefined;
  const negative = bytes[start] === MINUS;
  let at = negative ? start + 1 : start;
  if (at === end || (bytes[at] === ZERO && end - start > 1)) return undefined;
  let value = 0;
  for (; at < end; at++) {
    const digit = bytes[at] - ZERO;
    if (digit < 0 || digit > 9) return undefined;
    value = value * 10 + digit;
  }
  if (value > Number.MAX_SAFE_INTEGER) return toInteger(BigInt(text.text()));
  return negative ? -value : value;
}

/** Undefined when the value does not fit 64 bits. */
export function toInteger(value: bigint): Integer | undefined {
  if (value > INT64_MAX || value < INT64_MIN) return undefined;
  const narrow = Number(value);
  return Number.isSafeInteger(narrow) ? narrow : value;
}

/** Undefined on overflow. */
export function addIntegers(left: Integer, right: Integer): Integer | undefined {
  if (typeof left === "number" && typeof right === "number") {
    const sum = left + right;
    if (Number.isSafeInteger(sum)) return sum;
  }
  return toInteger(BigInt(left) + BigInt(right));
}

/** The number of bytes that `writeDecimal` takes. */
export function decimalLength(value: Integer): number {
  if (typeof value === "bigint" || value < 0) return String(value).length;
  let length = 1;
  for (let limit = 10; value >= limit; limit *= 10) length++;
  return length;
}

/** Returns the position after the last digit. */
export function writeDecimal(value: Integer, into: Buffer, at: number): number {
  if (typeof value === "bigint" || value < 0) return at + into.write(String(value), at, "latin1");
  const end = at + decimalLength(value);
  let position = end;
  for (; value > 0x7fffffff; value = Math.floor(value / 10)) into[--position] = ZERO + (value % 10);
  for (let rest = value | 0; position > at; rest = (rest / 10) | 0) {
    into[--position] = ZERO + (rest % 10);
  }
  return end;
}
