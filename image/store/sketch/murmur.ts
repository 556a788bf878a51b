import type { Slice } from "../../protocol/slice.ts";

const MULTIPLIER_HIGH = 0xc6a4a793 | 0;
const MULTIPLIER_LOW = 0x5bd1e995;
/** A shift by 47 bits, as it moves the high half into the low one. */
const FOLD = 47 - 32;

/** 64 bits, as two signed halves. */
export interface Hash {
  readonly high: number;
  readonly low: number;
}

/** MurmurHash64A. Stored sketches depend on its every bit. */
export function murmur64({ bytes, start, end }: Slice, seed: number): Hash {
  let high = productHigh(0, end - start);
  let low = Math.imul(end - start, MULTIPLIER_LOW) ^ seed;
  for (let at = start; at < end; at += 8) {
    let wordHigh = wordAt(bytes, at + 4, end);
    let wordLow = wordAt(bytes, at, end);
    if (at + 8 <= end) {
      wordHigh = productHigh(wordHigh, wordLow);
      wordLow = Math.imul(wordLow, MULTIPLIER_LOW) ^ (wordHigh >>> FOLD);
      wordHigh = productHigh(wordHigh, wordLow);
      wordLow = Math.imul(wordLow, MULTIPLIER_LOW);
    }
    high = productHigh(high ^ wordHigh, low ^ wordLow);
    low = Math.imul(low ^ wordLow, MULTIPLIER_LOW);
  }
  low ^= high >>> FOLD;
  high = productHigh(high, low);
  return { high, low: Math.imul(low, MULTIPLIER_LOW) ^ (high >>> FOLD) };
}

/** The high half of a 64-bit value times the multiplier. */
function productHigh(high: number, low: number): number {
  // The product of doubles is off by far less than 2^31, so with the exact low half it rounds true.
  const excess = (low >>> 0) * MULTIPLIER_LOW - (Math.imul(low, MULTIPLIER_LOW) >>> 0);
  const carry = (excess / 2 ** 32 + 0.5) | 0;
  return (carry + Math.imul(high, MULTIPLIER_LOW) + Math.imul(low, MULTIPLIER_HIGH)) | 0;
}

/** Little-endian, with zeros past `end`. */
function wordAt(bytes: Buffer, at: number, end: number): number {
  let word = 0;
  for (let index = Math.min(at + 4, end) - 1; index >= at; index--) {
    word = (word << 8) | bytes[index];
  }
  return word;
}
