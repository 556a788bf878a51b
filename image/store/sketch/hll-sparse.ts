import { CommandError } from "../../protocol/errors.ts";
import type { Region } from "../region.ts";

/**
 * The sparse form of a HyperLogLog lists its registers as runs of one value:
 *
 *     00llllll            up to 64 zeros
 *     01llllll llllllll   up to 16,384 zeros
 *     1vvvvvll            up to 4 registers with a value from 1 to 32
 *
 * Lengths and values are stored less one. The same registers can be spelled in several ways, and
 * edits here leave the spelling that Redis leaves, so that replicas hold the same bytes.
 */
const LONG_ZEROS = 0x40;
const VALUES = 0x80;
const MAX_SHORT_ZEROS = 64;
const MAX_VALUE = 32;
const MAX_VALUE_RUN = 4;
/** After an edit, this many steps are spent on joining runs around it. */
const JOIN_STEPS = 5;

/** By the first byte of a run, or 0 if it has two. Finding a register is most of an edit's work. */
const SHORT_RUN_LENGTHS = Uint8Array.from({ length: 256 }, (_, code) => {
  if (code >= VALUES) return (code & 3) + 1;
  return code < LONG_ZEROS ? code + 1 : 0;
});

export const corrupted = new CommandError("INVALIDOBJ Corrupted HLL object detected");

export interface Run {
  readonly value: number;
  readonly length: number;
  readonly byteLength: number;
}

export function* runsIn(region: Region, from: number): Generator<Run> {
  const { bytes, start } = region;
  const end = start + region.length;
  for (let at = start + from; at < end; at += runBytes(bytes[at])) {
    const length = runLength(bytes, at, end);
    yield { value: runValue(bytes[at]), length, byteLength: runBytes(bytes[at]) };
  }
}

/** No bytes for an empty run. */
export function encodeRun(value: number, length: number): number[] {
  if (length === 0) return [];
  if (value > 0) return [VALUES | ((value - 1) << 2) | (length - 1)];
  if (length <= MAX_SHORT_ZEROS) return [length - 1];
  return [LONG_ZEROS | ((length - 1) >> 8), (length - 1) & 0xff];
}

/** Raises one register. It is `outgrown`, and unchanged, if the sparse form cannot take that. */
export function raiseSparse(
  region: Region,
  from: number,
  index: number,
  value: number,
  maxBytes: number,
): "raised" | "kept" | "outgrown" {
  if (value > MAX_VALUE) return "outgrown";
  const { bytes, start } = region;
  const end = start + region.length;
  let previous = start + from;
  let at = previous;
  let length = 0;
  while (at < end) {
    length = SHORT_RUN_LENGTHS[bytes[at]];
    const isLong = length === 0;
    if (isLong) length = runLength(bytes, at, end);
    if (index < length) break;
    index -= length;
    previous = at;
    at += isLong ? 2 : 1;
  }
  if (at >= end || at + runBytes(bytes[at]) > end) throw corrupted;
  const old = runValue(bytes[at]);
  if (old >= value) return "kept";
  const replacement = encodeRun(old, index);
  replacement.push(...encodeRun(value, 1), ...encodeRun(old, length - index - 1));
  const growth = replacement.length - runBytes(bytes[at]);
  if (growth > 0 && region.length + growth > maxBytes) return "outgrown";
  region.splice(at - start, runBytes(bytes[at]), replacement.length);
  region.bytes.set(replacement, region.start + at - start);
  joinRuns(region, previous - start);
  return "raised";
}

function joinRuns(region: Region, offset: number): void {
  for (let step = 0; step < JOIN_STEPS && offset + 1 < region.length; step++) {
    const { bytes } = region;
    const at = region.start + offset;
    const value = runValue(bytes[at]);
    const joined = (bytes[at] & 3) + (bytes[at + 1] & 3) + 2;
    if (value > 0 && runValue(bytes[at + 1]) === value && joined <= MAX_VALUE_RUN) {
      bytes.set(encodeRun(value, joined), at);
      region.splice(offset + 1, 1, 0);
    } else {
      offset += runBytes(bytes[at]);
    }
  }
}

function runBytes(code: number): number {
  return code >= LONG_ZEROS && code < VALUES ? 2 : 1;
}

function runValue(code: number): number {
  return code < VALUES ? 0 : ((code >> 2) & 0x1f) + 1;
}

function runLength(bytes: Buffer, at: number, end: number): number {
  const code = bytes[at];
  if (runBytes(code) === 1) return SHORT_RUN_LENGTHS[code];
  return (((code & 0x3f) << 8) | (at + 1 < end ? bytes[at + 1] : 0)) + 1;
}
