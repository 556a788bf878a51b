import type { Integer } from "../../protocol/integers.ts";

/** An unsigned 64-bit integer: a number whenever that is exact, and a bigint only otherwise. */
export type Unsigned = number | bigint;

export const UINT64_MAX = 2n ** 64n - 1n;
/** Both parts, big-endian, so that IDs sort as their bytes do. It is also the form in an RDB. */
export const ID_BYTES = 16;

const MAX_SAFE_HIGH_WORD = 2 ** 21 - 1;

/** The ID of a stream entry. It never changes. */
export class StreamId {
  static readonly MIN = new StreamId(0, 0);
  static readonly MAX = new StreamId(UINT64_MAX, UINT64_MAX);
  readonly ms: Unsigned;
  readonly seq: Unsigned;

  constructor(ms: Unsigned, seq: Unsigned) {
    this.ms = typeof ms === "number" ? ms : narrow(ms);
    this.seq = typeof seq === "number" ? seq : narrow(seq);
  }

  static read(bytes: Buffer, at: number): StreamId {
    return new StreamId(readUnsigned(bytes, at), readUnsigned(bytes, at + 8));
  }

  get isZero(): boolean {
    return this.ms === 0 && this.seq === 0;
  }

  compare(other: StreamId): number {
    if (this.ms !== other.ms) return this.ms < other.ms ? -1 : 1;
    if (this.seq !== other.seq) return this.seq < other.seq ? -1 : 1;
    return 0;
  }

  /** Undefined after the largest ID. */
  next(): StreamId | undefined {
    if (this.seq !== UINT64_MAX) return new StreamId(this.ms, offsetBy(this.seq, 1));
    return this.ms === UINT64_MAX ? undefined : new StreamId(offsetBy(this.ms, 1), 0);
  }

  /** Undefined before 0-0. */
  previous(): StreamId | undefined {
    if (this.seq !== 0) return new StreamId(this.ms, offsetBy(this.seq, -1));
    return this.ms === 0 ? undefined : new StreamId(offsetBy(this.ms, -1), UINT64_MAX);
  }

  write(bytes: Buffer, at: number): void {
    writeUnsigned(this.ms, bytes, at);
    writeUnsigned(this.seq, bytes, at + 8);
  }

  toString(): string {
    return `${this.ms}-${this.seq}`;
  }
}

/** Wraps around at 64 bits. */
export function offsetBy(value: Unsigned, offset: Integer): Unsigned {
  if (typeof value === "number" && typeof offset === "number") {
    const sum = value + offset;
    if (sum >= 0 && sum <= Number.MAX_SAFE_INTEGER) return sum;
  }
  return narrow(BigInt.asUintN(64, BigInt(value) + BigInt(offset)));
}

/** The signed offset that leads from `base` to `value`, wrapping around at 64 bits. */
export function difference(value: Unsigned, base: Unsigned): Integer {
  if (typeof value === "number" && typeof base === "number") return value - base;
  return narrow(BigInt.asIntN(64, BigInt(value) - BigInt(base)));
}

export function readUnsigned(bytes: Buffer, at: number): Unsigned {
  const high = readWord(bytes, at);
  if (high > MAX_SAFE_HIGH_WORD) return bytes.readBigUInt64BE(at);
  return high * 2 ** 32 + readWord(bytes, at + 4);
}

export function writeUnsigned(value: Unsigned, bytes: Buffer, at: number): void {
  if (typeof value === "bigint") {
    bytes.writeBigUInt64BE(value, at);
  } else {
    writeWord(value / 2 ** 32, bytes, at);
    writeWord(value, bytes, at + 4);
  }
}

function readWord(bytes: Buffer, at: number): number {
  return ((bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3]) >>> 0;
}

function writeWord(word: number, bytes: Buffer, at: number): void {
  for (let index = 3, rest = word | 0; index >= 0; index--, rest >>= 8) bytes[at + index] = rest;
}

function narrow(value: bigint): Integer {
  const rounded = Number(value);
  return Number.isSafeInteger(rounded) ? rounded : value;
}
