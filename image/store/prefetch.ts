import type { Region } from "./region.ts";

export const CACHE_LINE_BYTES = 64;

const kept = new Uint8Array(1);

/** JavaScript has no prefetch but a read, and the compiler drops a read whose result is unused. */
export function keepReads(checksum: number): void {
  kept[0] = checksum;
}

/** Asks for every cache line of a region at once. */
export function fetchAll({ bytes, start, length }: Region): void {
  let checksum = 0;
  for (let at = start; at < start + length; at += CACHE_LINE_BYTES) checksum |= bytes[at];
  keepReads(checksum);
}
