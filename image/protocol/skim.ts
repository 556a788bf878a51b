import type { Args } from "./args.ts";
import { Slice } from "./slice.ts";

const STAR = 0x2a;
const DOLLAR = 0x24;
const CR = 0x0d;
const ZERO = 0x30;
/** Longer arguments are seldom keys, and longer commands take long enough to need no help. */
const MAX_KEY_BYTES = 128;
const MAX_ARGUMENTS = 64;
const MAX_LENGTH = 2 ** 24;

/**
 * Adds the first argument of up to `limit` commands to `keys`, and returns how many commands it
 * passed. It checks only that it stays within the bytes, so the result is good for hints alone.
 */
export function skimKeys(
  bytes: Buffer,
  at: number,
  end: number,
  limit: number,
  keys: Args,
): number {
  let commands = 0;
  for (; commands < limit && at < end && bytes[at] === STAR; commands++) {
    // The argument count is read like a length, as argument -1.
    for (let index = -1, count = 0; index < count; index++) {
      let length = 0;
      for (at++; at < end && bytes[at] !== CR && length < MAX_LENGTH; at++) {
        length = length * 10 + ((bytes[at] - ZERO) & 0xf);
      }
      at += 2;
      if (index < 0) {
        if ((count = length) > MAX_ARGUMENTS) return commands;
        continue;
      }
      if (at + length > end) return commands;
      if (index === 1 && length <= MAX_KEY_BYTES) keys.push(bytes, at, at + length);
      at += length + 2;
    }
  }
  return commands;
}

/** The short argument that seems to follow a skimmed one. It too is good for hints alone. */
export function skimNext({ bytes, end: previous }: Slice): Slice | undefined {
  let at = previous + 2;
  if (at >= bytes.length || bytes[at] !== DOLLAR) return undefined;
  let length = 0;
  for (at++; at < bytes.length && bytes[at] !== CR && length <= MAX_KEY_BYTES; at++) {
    length = length * 10 + ((bytes[at] - ZERO) & 0xf);
  }
  const end = at + 2 + length;
  return length > MAX_KEY_BYTES || end > bytes.length ? undefined : new Slice(bytes, at + 2, end);
}
