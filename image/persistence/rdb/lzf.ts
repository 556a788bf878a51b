import type { Slice } from "../../protocol/slice.ts";

/*
 * LZF is a series of items, so compressed pieces can be joined:
 *
 *     000nnnnn                      n + 1 literal bytes follow
 *     nnnddddd dddddddd             repeat n + 2 bytes from d + 1 back
 *     111ddddd nnnnnnnn dddddddd    repeat n + 9 bytes
 */
const MAX_LITERALS = 32;
const LONG_MATCH = 9;
const MAX_MATCH = 264;
const MAX_DISTANCE = 8192;
const HASH_BITS = 12;
const WORD_BYTES = 4;

/** No input can grow by more than this factor. */
export const MAX_EXPANSION = MAX_MATCH / 3;

/** Where each word was last seen. Positions only rise, so no call sees an earlier one's. */
const lastSeen = new Int32Array(1 << HASH_BITS);
let nextPosition = 1;

/** The room that `compress` needs, for input that does not shrink. */
export function compressedBound(length: number): number {
  return length + Math.ceil(length / MAX_LITERALS) + 1;
}

/** Returns where the output ends. It compares a word at a time, and so finds no shorter match. */
export function compress({ bytes, start, end }: Slice, into: Buffer, to: number): number {
  const words = wordsOf(bytes);
  const origin = claimPositions(end - start) - start;
  const table = lastSeen;
  let literals = start;
  let at = start;
  while (at + WORD_BYTES <= end) {
    const word = words.getInt32(at, true);
    const hash = Math.imul(word, 0x9e3779b1) >>> (32 - HASH_BITS);
    const match = table[hash] - origin;
    table[hash] = origin + at;
    if (match < start || at - match > MAX_DISTANCE || words.getInt32(match, true) !== word) {
      // The longer nothing has matched, the less it pays to try every byte.
      at += 1 + ((at - literals) >> 5);
      continue;
    }
    const length = matchLength(words, match, at, Math.min(MAX_MATCH, end - at));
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
  const input = wordsOf(bytes);
  const output = wordsOf(into);
  let to = first;
  while (at < end) {
    const control = bytes[at++];
    if (control < MAX_LITERALS) {
      const stop = to + control + 1;
      if (at + control >= end || stop > limit) return false;
      for (; to + WORD_BYTES <= stop; to += WORD_BYTES, at += WORD_BYTES) {
        output.setInt32(to, input.getInt32(at, true), true);
      }
      while (to < stop) into[to++] = bytes[at++];
      continue;
    }
    let length = (control >> 5) + 2;
    if (at + (length === LONG_MATCH ? 2 : 1) > end) return false;
    if (length === LONG_MATCH) length += bytes[at++];
    const distance = (((control & 0x1f) << 8) | bytes[at++]) + 1;
    const stop = to + length;
    if (to - distance < first || stop > limit) return false;
    if (distance >= WORD_BYTES && stop + WORD_BYTES <= limit) {
      // The last word may run past the match, onto bytes that the next item overwrites.
      for (; to < stop; to += WORD_BYTES)
        output.setInt32(to, output.getInt32(to - distance, true), true);
      to = stop;
    }
    for (; to < stop; to++) into[to] = into[to - distance];
  }
  return to === limit;
}

function wordsOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** The first word is known to be equal. */
function matchLength(words: DataView, match: number, at: number, longest: number): number {
  let length = WORD_BYTES;
  for (; length + WORD_BYTES <= longest; length += WORD_BYTES) {
    const difference = words.getInt32(match + length, false) ^ words.getInt32(at + length, false);
    if (difference !== 0) return length + (Math.clz32(difference) >> 3);
  }
  while (length < longest && words.getUint8(match + length) === words.getUint8(at + length))
    length++;
  return length;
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
    const stop = Math.min(end, at + MAX_LITERALS);
    into[to++] = stop - at - 1;
    while (at < stop) into[to++] = bytes[at++];
  }
  return to;
}
