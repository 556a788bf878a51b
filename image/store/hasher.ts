import type { Slice } from "../protocol/slice.ts";

/** Hashes have 31 bits, and every value below this one occurs. */
export const HASH_LIMIT = 2 ** 31;

/** HalfSipHash-1-3. It is keyed, so a client cannot choose keys that collide. */
export class Hasher {
  readonly #key0: number;
  readonly #key1: number;

  constructor(seed: Buffer) {
    this.#key0 = seed.readInt32LE(0);
    this.#key1 = seed.readInt32LE(4);
  }

  hash(slice: Slice): number {
    return this.hashRange(slice.bytes, slice.start, slice.end);
  }

  hashRange(bytes: Buffer, start: number, end: number): number {
    let v0 = this.#key0;
    let v1 = this.#key1;
    let v2 = v0 ^ 0x6c796765;
    let v3 = v1 ^ 0x74656462;
    const words = (end - start) >> 2;
    // One round for each whole word, one for the tail and the length, and three to finish.
    for (let round = 0, at = start; round < words + 4; round++) {
      let word = 0;
      if (round < words) {
        word = bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
        at += 4;
      } else if (round === words) {
        word = (end - start) << 24;
        for (let shift = 0; at < end; shift += 8) word |= bytes[at++] << shift;
      } else if (round === words + 1) {
        v2 ^= 0xff;
      }
      v3 ^= word;
      v0 = (v0 + v1) | 0;
      v1 = ((v1 << 5) | (v1 >>> 27)) ^ v0;
      v0 = (v0 << 16) | (v0 >>> 16);
      v2 = (v2 + v3) | 0;
      v3 = ((v3 << 8) | (v3 >>> 24)) ^ v2;
      v0 = (v0 + v3) | 0;
      v3 = ((v3 << 7) | (v3 >>> 25)) ^ v0;
      v2 = (v2 + v1) | 0;
      v1 = ((v1 << 13) | (v1 >>> 19)) ^ v2;
      v2 = (v2 << 16) | (v2 >>> 16);
      v0 ^= word;
    }
    return (v1 ^ v3) & 0x7fffffff;
  }
}
