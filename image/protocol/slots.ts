import type { Slice } from "./slice.ts";

export const SLOT_COUNT = 16384;
/** The slot of a command that names no key, and of every command outside cluster mode. */
export const NO_SLOT = -1;

const OPEN_BRACE = 0x7b;
const CLOSE_BRACE = 0x7d;

const CRC16_XMODEM = Uint16Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 8;
  for (let bit = 0; bit < 8; bit++) crc = crc & 0x8000 ? (crc << 1) ^ 0x1021 : crc << 1;
  return crc;
});

/** The cluster slot of a key. Only a hash tag counts if there is one: `{user}:1` hashes `user`. */
export function slotOf({ bytes, start, end, slot }: Slice): number {
  if (slot !== NO_SLOT) return slot;
  let crc = 0;
  for (let at = start; at < end; at++) {
    if (bytes[at] === OPEN_BRACE) return slotOfTagged(bytes, start, at + 1, end);
    crc = extend(crc, bytes[at]);
  }
  return crc & (SLOT_COUNT - 1);
}

function slotOfTagged(bytes: Buffer, start: number, tagStart: number, end: number): number {
  let tagEnd = tagStart;
  while (tagEnd < end && bytes[tagEnd] !== CLOSE_BRACE) tagEnd++;
  const tagged = tagEnd < end && tagEnd > tagStart;
  let crc = 0;
  for (let at = tagged ? tagStart : start; at < (tagged ? tagEnd : end); at++) {
    crc = extend(crc, bytes[at]);
  }
  return crc & (SLOT_COUNT - 1);
}

function extend(crc: number, byte: number): number {
  return ((crc << 8) & 0xffff) ^ CRC16_XMODEM[(crc >> 8) ^ byte];
}
