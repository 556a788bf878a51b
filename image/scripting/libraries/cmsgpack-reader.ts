import { Type } from "../lua/c-api.ts";
import type { Stack } from "../lua/stack.ts";

const MAX_DEPTH = 1000;

/** Pushes MessagePack values. Like Redis's, it knows neither the binary nor the extension types. */
export class MessagePackReader {
  at: number;
  readonly #stack: Stack;
  readonly #data: Buffer;

  constructor(stack: Stack, data: Buffer, at: number) {
    this.#stack = stack;
    this.#data = data;
    this.at = at;
  }

  pushValue(depth: number): void {
    const stack = this.#stack;
    const data = this.#data;
    if (depth > MAX_DEPTH || !stack.hasRoomFor(3)) {
      stack.fail(
        "stack overflow (too many return values at once; use unpack_one or unpack_limit instead.)",
      );
    }
    const marker = this.#unsigned(1);
    if (marker < 0x80) return stack.pushNumber(marker);
    if (marker < 0x90) return this.#pushMap(marker & 0x0f, depth);
    if (marker < 0xa0) return this.#pushArray(marker & 0x0f, depth);
    if (marker < 0xc0) return this.#pushText(marker & 0x1f);
    if (marker >= 0xe0) return stack.pushNumber(marker - 256);
    if (marker === 0xc0) return stack.pushNil();
    if (marker === 0xc2 || marker === 0xc3) return stack.pushBoolean(marker === 0xc3);
    if (marker === 0xca) return stack.pushNumber(data.readFloatBE(this.#take(4)));
    if (marker === 0xcb) return stack.pushNumber(data.readDoubleBE(this.#take(8)));
    if (marker === 0xcf || marker === 0xd3) {
      return stack.pushNumber(Number(data.readBigInt64BE(this.#take(8))));
    }
    if (marker >= 0xcc && marker <= 0xce) {
      return stack.pushNumber(this.#unsigned(1 << (marker - 0xcc)));
    }
    if (marker >= 0xd0 && marker <= 0xd2) {
      const bytes = 1 << (marker - 0xd0);
      return stack.pushNumber(data.readIntBE(this.#take(bytes), bytes));
    }
    if (marker >= 0xde) return this.#pushMap(this.#unsigned(2 << (marker - 0xde)), depth);
    if (marker >= 0xdc) return this.#pushArray(this.#unsigned(2 << (marker - 0xdc)), depth);
    if (marker >= 0xd9) return this.#pushText(this.#unsigned(1 << (marker - 0xd9)));
    stack.fail("Bad data format in input.");
  }

  #pushText(length: number): void {
    this.#stack.pushBytes(this.#data, this.#take(length), this.at);
  }

  #pushArray(count: number, depth: number): void {
    this.#stack.pushTable();
    for (let position = 1; position <= count; position++) {
      this.pushValue(depth + 1);
      this.#stack.setItem(-2, position);
    }
  }

  #pushMap(count: number, depth: number): void {
    const stack = this.#stack;
    stack.pushTable();
    for (let pair = 0; pair < count; pair++) {
      this.pushValue(depth + 1);
      if (stack.type(-1) === Type.nil) stack.fail("table index is nil");
      this.pushValue(depth + 1);
      stack.setPair(-3);
    }
  }

  #unsigned(bytes: number): number {
    return this.#data.readUIntBE(this.#take(bytes), bytes);
  }

  /** Steps over some bytes, and returns where they start. */
  #take(bytes: number): number {
    if (this.at + bytes > this.#data.length) this.#stack.fail("Missing bytes in input.");
    return (this.at += bytes) - bytes;
  }
}
