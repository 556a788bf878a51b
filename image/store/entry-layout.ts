/**
 * An entry is one block:
 *
 *     word 0   bits 0-2 type, 3-5 encoding, 6 large, 7 expires, 8-31 access stamp
 *     word 1   version
 *     word 2   key length
 *     word 3   value length
 *     8 bytes  expiry time, only if it expires
 *     the key, then the value; for a large value, its 4-byte handle
 */
export const FLAGS = 0;
export const VERSION = 1;
export const KEY_LENGTH = 2;
export const VALUE_LENGTH = 3;
export const EXPIRY_LOW = 4;
export const EXPIRY_HIGH = 5;

export const TYPE_MASK = 0b111;
export const ENCODING_SHIFT = 3;
export const ENCODING_MASK = 0b111 << ENCODING_SHIFT;
export const LARGE = 1 << 6;
export const EXPIRES = 1 << 7;
export const STAMP_SHIFT = 8;

export const HEADER_BYTES = 16;
export const EXPIRY_BYTES = 8;
export const HANDLE_BYTES = 4;

export const ValueType = { string: 0, list: 1, set: 2, zset: 3, hash: 4, stream: 5 } as const;
export type ValueType = (typeof ValueType)[keyof typeof ValueType];
export type TypeName = keyof typeof ValueType;
export const TYPE_NAMES = Object.keys(ValueType) as readonly TypeName[];

export function headerBytes(flags: number): number {
  return flags & EXPIRES ? HEADER_BYTES + EXPIRY_BYTES : HEADER_BYTES;
}
