import type { Slice } from "../../protocol/slice.ts";
import { murmur64 } from "./murmur.ts";

const INDEX_BITS = 14;
const RANK_BITS = 64 - INDEX_BITS;
const REGISTER_BITS = 6;
const HASH_SEED = 0xadc83b19;

export const REGISTER_COUNT = 2 ** INDEX_BITS;
export const MAX_REGISTER = 2 ** REGISTER_BITS - 1;
export const DENSE_BYTES = (REGISTER_COUNT * REGISTER_BITS) / 8;

/** An element's register, and its rank: one more than the zeros that end the rest of its hash. */
export function observe(element: Slice): { index: number; rank: number } {
  const { high, low } = murmur64(element, HASH_SEED);
  const rest = low >>> INDEX_BITS;
  const zeros = rest === 0 ? 32 - INDEX_BITS + trailingZeros(high) : trailingZeros(rest);
  return { index: low & (REGISTER_COUNT - 1), rank: zeros + 1 };
}

/** Dense registers are packed from the lowest bit of each byte up. */
export function getDense(bytes: Buffer, start: number, index: number): number {
  const at = start + ((index * REGISTER_BITS) >> 3);
  const shift = (index * REGISTER_BITS) & 7;
  const pair = shift + REGISTER_BITS > 8 ? bytes[at] | (bytes[at + 1] << 8) : bytes[at];
  return (pair >> shift) & MAX_REGISTER;
}

export function setDense(bytes: Buffer, start: number, index: number, value: number): void {
  const at = start + ((index * REGISTER_BITS) >> 3);
  const flips = (getDense(bytes, start, index) ^ value) << ((index * REGISTER_BITS) & 7);
  bytes[at] ^= flips;
  if (flips > 0xff) bytes[at + 1] ^= flips >> 8;
}

/** Otmar Ertl's improved estimator (arXiv:1702.01284), from one byte for each register. */
export function estimate(registers: Uint8Array): number {
  const histogram = new Int32Array(MAX_REGISTER + 1);
  for (let index = 0; index < REGISTER_COUNT; index++) histogram[registers[index]]++;
  let sum = REGISTER_COUNT * tau(1 - histogram[RANK_BITS + 1] / REGISTER_COUNT);
  for (let rank = RANK_BITS; rank > 0; rank--) sum = (sum + histogram[rank]) / 2;
  sum += REGISTER_COUNT * sigma(histogram[0] / REGISTER_COUNT);
  return Math.round(((Math.LOG2E / 2) * REGISTER_COUNT ** 2) / sum);
}

/** The correction for registers that are still empty. */
function sigma(share: number): number {
  if (share === 1) return Infinity;
  let sum = share;
  for (let power = share * share, weight = 1; sum + power * weight !== sum; weight *= 2) {
    sum += power * weight;
    power *= power;
  }
  return sum;
}

/** The correction for registers that are saturated. */
function tau(share: number): number {
  if (share === 0 || share === 1) return 0;
  let sum = 1 - share;
  for (let root = Math.sqrt(share), weight = 0.5; ; root = Math.sqrt(root), weight /= 2) {
    const next = sum - (1 - root) ** 2 * weight;
    if (next === sum) return sum / 3;
    sum = next;
  }
}

function trailingZeros(word: number): number {
  return word === 0 ? 32 : 31 - Math.clz32(word & -word);
}
