import { copyBytes, type Slice } from "../../protocol/slice.ts";

/*
 * LZF is a series of items, so compressed pieces can be joined:
 *
 *     000nnnnn                      n + 1 literal bytes follow
 *     nnnddddd dddddddd             repeat n + 2 bytes from d + 1 back
 *     111ddddd nnnnnnnn dddddddd    repeat n + 9 bytes
 */
const MAX_LITERALS = 32;
const MIN_MATCH = 3;
const LONG_MATCH = 9;
const MAX_MATCH = 264;
const MAX_DISTANCE = 8192;
const HASH_BITS = 14;
const NATIVE_MATCH_BYTES = 64;

/** No input can grow by more than this factor. */
export const MAX_EXPANSION = MAX_MATCH / 3;

/** Where each three bytes were last seen. Positions only rise, so no call sees an earlier one's. */
const lastSeen = new Int32Array(1 << HASH_BITS);
let nextPosition = 1;

/** The room that `compress` needs, for input that does not shrink. */
export function compressedBound(length: number): number {
  return length + Math.ceil(length / MAX_LITERALS) + 1;
}

/** Returns where the output ends. */
export function compress({ bytes, start, end }: Slice, into: Buffer, to: number): number {
  const origin = claimPositions(end - start) - start;
  const table = lastSeen;
  let literals = start;
  let at = start;
  while (at + MIN_MATCH <= end) {
    const first = bytes[at];
    const second = bytes[at + 1];
    const third = bytes[at + 2];
    const hash = Math.imul(first | (second << 8) | (third << 16), 0x9e3779b1) >>> (32 - HASH_BITS);
    const match = table[hash] - origin;
    table[hash] = origin + at;
    const isNear = match >= start && at - match <= MAX_DISTANCE;
    if (
      !isNear ||
      bytes[match] !== first ||
      bytes[match + 1] !== second ||
      bytes[match + 2] !== third
    ) {
      // The longer nothing has matched, the less it pays to try every byte.
      at += 1 + ((at - literals) >> 6);
      continue;
    }
    const longest = Math.min(MAX_MATCH, end - at);
    let length = MIN_MATCH;
    while (length < longest && bytes[match + length] === bytes[at + length]) length++;
    to = writeLiterals(bytes, literals, at, into, to);
    const distance = at - match - 1;
    into[to++] = ((Math.min(length, LONG_MATCH) - 2) << 5) | (distance >> 8);
    if (length >= LONG_MATCH) into[to++] = length - LONG_MATCH;
    into[to++] = distance;
    literals = at += length;
  }
  return writeLiterals(bytes, literals, end, into, to);
}

/** False unless the input is valid, and fills the target exactly. */
export function decompress({ bytes, start: at, end }: Slice, target: Slice): boolean {
  const { bytes: into, start: first, end: limit } = target;
  let to = first;
  while (at < end) {
    const control = bytes[at++];
    if (control < MAX_LITERALS) {
      const literalsEnd = at + control + 1;
      if (literalsEnd > end || to + control >= limit) return false;
      while (at < literalsEnd) into[to++] = bytes[at++];
      continue;
    }
    let length = (control >> 5) + 2;
    if (at + (length === LONG_MATCH ? 2 : 1) > end) return false;
    if (length === LONG_MATCH) length += bytes[at++];
    let from = to - 1 - (((control & 0x1f) << 8) | bytes[at++]);
    const matchEnd = to + length;
    if (from < first || matchEnd > limit) return false;
    if (length >= NATIVE_MATCH_BYTES && from + length <= to) {
      into.copyWithin(to, from, from + length);
      to = matchEnd;
    }
    while (to < matchEnd) into[to++] = into[from++];
  }
  return to === limit;
}

function claimPositions(count: number): number {
  if (nextPosition + count >= 2 ** 30) {
    lastSeen.fill(0);
    nextPosition = 1;
  }
  nextPosition += count;
  return nextPosition - count;
}

function writeLiterals(bytes: Buffer, at: number, end: number, into: Buffer, to: number): number {
  while (at < end) {
    const count = Math.min(end - at, MAX_LITERALS);
    into[to] = count - 1;
    copyBytes(bytes, at, at + count, into, to + 1);
    at += count;
    to += count + 1;
  }
  return to;
}
