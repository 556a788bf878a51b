import type { Slice } from "../../protocol/slice.ts";

// Bit 0 is the highest bit of the first byte. Offsets can pass 2^32, so they are never shifted.

export type BitOperation = "and" | "or" | "xor" | "not";

export function byteOf(offset: number): number {
  return Math.floor(offset / 8);
}

/** A string reads as zeros past its end. */
export function getBit({ bytes, start, end }: Slice, offset: number): number {
  const at = start + byteOf(offset);
  return at < end ? (bytes[at] >> (7 - (offset & 7))) & 1 : 0;
}

export function flipBit({ bytes, start }: Slice, offset: number): void {
  bytes[start + byteOf(offset)] ^= 0x80 >> (offset & 7);
}

/** Counts the ones from bit `from` up to bit `to`. */
export function countBits(string: Slice, from: number, to: number): number {
  let count = 0;
  for (; from < to && from % 8 !== 0; from++) count += getBit(string, from);
  const view = viewOf(string);
  const words = Math.max(0, Math.floor((to - from) / 32));
  for (let at = byteOf(from), end = at + words * 4; at < end; at += 4) {
    count += onesIn(view.getInt32(at, true));
  }
  for (from += words * 32; from < to; from++) count += getBit(string, from);
  return count;
}

/** The first offset from `from` up to `to` that holds this bit, or -1. */
export function findBit(string: Slice, bit: number, from: number, to: number): number {
  for (; from < to && from % 8 !== 0; from++) if (getBit(string, from) === bit) return from;
  const view = viewOf(string);
  const withoutIt = bit === 0 ? -1 : 0;
  const lastWord = byteOf(to) - 4;
  let at = byteOf(from);
  while (at <= lastWord && view.getInt32(at, true) === withoutIt) at += 4;
  for (from = Math.max(from, at * 8); from < to; from++) {
    if (getBit(string, from) === bit) return from;
  }
  return -1;
}

/** The result is as long as the longest string. */
export function combine(operation: BitOperation, strings: readonly Slice[]): Buffer {
  const length = strings.reduce((longest, string) => Math.max(longest, string.length), 0);
  const result = Buffer.alloc(length, operation === "not" || operation === "and" ? 0xff : 0);
  for (const string of strings) {
    mix(operation, result, string);
    if (operation === "and") result.fill(0, string.length);
  }
  return result;
}

/** The unsigned value of up to 64 bits. */
export function readField({ bytes, start, end }: Slice, offset: number, width: number): bigint {
  const first = start + byteOf(offset);
  const span = ((offset & 7) + width + 7) >> 3;
  let value = 0n;
  for (let at = first; at < first + span; at++) {
    value = (value << 8n) | BigInt(at < end ? bytes[at] : 0);
  }
  return BigInt.asUintN(width, value >> BigInt(span * 8 - (offset & 7) - width));
}

/** Inverts the bits of a field that are set in `mask`. */
export function flipField(string: Slice, offset: number, width: number, mask: bigint): void {
  const last = offset + width - 1;
  let rest = BigInt.asUintN(width, mask) << BigInt(7 - (last & 7));
  for (let at = string.start + byteOf(last); rest !== 0n; at--, rest >>= 8n) {
    string.bytes[at] ^= Number(rest & 0xffn);
  }
}

function mix(operation: BitOperation, result: Buffer, string: Slice): void {
  const into = new DataView(result.buffer, result.byteOffset, result.length);
  const from = viewOf(string);
  const isAnd = operation === "and";
  const isOr = operation === "or";
  const { length } = string;
  let at = 0;
  for (; at + 4 <= length; at += 4) {
    const left = into.getInt32(at, true);
    const right = from.getInt32(at, true);
    into.setInt32(at, isAnd ? left & right : isOr ? left | right : left ^ right, true);
  }
  for (; at < length; at++) {
    const right = from.getUint8(at);
    result[at] = isAnd ? result[at] & right : isOr ? result[at] | right : result[at] ^ right;
  }
}

function viewOf({ bytes, start, length }: Slice): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset + start, length);
}

function onesIn(word: number): number {
  word = (word - ((word >>> 1) & 0x55555555)) | 0;
  word = (word & 0x33333333) + ((word >>> 2) & 0x33333333);
  return Math.imul((word + (word >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}
