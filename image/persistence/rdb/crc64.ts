/** The polynomial 0xad93d23594c935a9, reflected. */
const POLYNOMIAL = 0x95ac9329ac4bc9b5n;

/** Row n holds what each byte adds when n more bytes follow it. */
const LOW = new Int32Array(8 * 256);
const HIGH = new Int32Array(8 * 256);

for (let byte = 0; byte < 256; byte++) {
  let crc = BigInt(byte);
  for (let bit = 0; bit < 8; bit++) crc = crc & 1n ? (crc >> 1n) ^ POLYNOMIAL : crc >> 1n;
  LOW[byte] = Number(crc & 0xffffffffn);
  HIGH[byte] = Number(crc >> 32n);
}
for (let at = 256; at < LOW.length; at++) {
  const low = LOW[at - 256];
  const high = HIGH[at - 256];
  LOW[at] = LOW[low & 0xff] ^ ((low >>> 8) | (high << 24));
  HIGH[at] = HIGH[low & 0xff] ^ (high >>> 8);
}

/** Redis's CRC-64, which starts from zero. It takes eight bytes a step, in two 32-bit halves. */
export class Crc64 {
  #low = 0;
  #high = 0;

  update(bytes: Buffer, start = 0, end = bytes.length): this {
    const words = new DataView(bytes.buffer, bytes.byteOffset, end);
    const lows = LOW;
    const highs = HIGH;
    let low = this.#low | 0;
    let high = this.#high | 0;
    let at = start;
    for (; at + 8 <= end; at += 8) {
      low ^= words.getInt32(at, true);
      high ^= words.getInt32(at + 4, true);
      const a = 0x700 + (low & 0xff);
      const b = 0x600 + ((low >>> 8) & 0xff);
      const c = 0x500 + ((low >>> 16) & 0xff);
      const d = 0x400 + (low >>> 24);
      const e = 0x300 + (high & 0xff);
      const f = 0x200 + ((high >>> 8) & 0xff);
      const g = 0x100 + ((high >>> 16) & 0xff);
      const h = high >>> 24;
      low = lows[a] ^ lows[b] ^ lows[c] ^ lows[d] ^ lows[e] ^ lows[f] ^ lows[g] ^ lows[h];
      high = highs[a] ^ highs[b] ^ highs[c] ^ highs[d] ^ highs[e] ^ highs[f] ^ highs[g] ^ highs[h];
    }
    for (; at < end; at++) {
      const index = (low ^ bytes[at]) & 0xff;
      low = lows[index] ^ ((low >>> 8) | (high << 24));
      high = highs[index] ^ (high >>> 8);
    }
    this.#low = low;
    this.#high = high;
    return this;
  }

  /** Little-endian, as files and payloads hold it. */
  digest(): Buffer {
    const digest = Buffer.allocUnsafe(8);
    digest.writeInt32LE(this.#low, 0);
    digest.writeInt32LE(this.#high, 4);
    return digest;
  }
}
