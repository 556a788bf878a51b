import { parseDoubleText } from "../protocol/floats.ts";
import { pushError } from "./error-tables.ts";
import type { Stack } from "./lua/stack.ts";

const CR = 0x0d;
const MINUS = 0x2d;
const ZERO = 0x30;
/** Any whole number of this many digits is exact as a double. */
const EXACT_DIGITS = 15;
const FORMAT_BYTES = 3;

/** Pushes the reply that one of our own commands wrote, as the Lua value that stands for it. */
export class ReplyToLua {
  readonly #stack: Stack;
  readonly #bytes: Buffer;
  #at = 0;

  constructor(stack: Stack, bytes: Buffer) {
    this.#stack = stack;
    this.#bytes = bytes;
  }

  push(): void {
    const stack = this.#stack;
    switch (String.fromCharCode(this.#bytes[this.#at++])) {
      case ":":
        return stack.pushNumber(this.#integer());
      case "$":
        return this.#pushBulk(this.#integer());
      case "*":
        return this.#pushArray(this.#integer());
      case "+":
        return this.#wrap("ok", () => stack.pushText(this.#line()));
      case "-":
        return pushError(stack, this.#line(), true);
      case "#":
        return stack.pushBoolean(this.#line() === "t");
      case ",":
        return this.#wrap("double", () => stack.pushNumber(parseDoubleText(this.#line()) ?? NaN));
      case "(":
        return this.#wrap("big_number", () => stack.pushText(this.#line()));
      case "=":
        return this.#wrap("verbatim_string", () => this.#pushVerbatim(this.#integer()));
      case "%":
        return this.#wrap("map", () => this.#pushPairs(() => this.push()));
      case "~":
        return this.#wrap("set", () => this.#pushPairs(() => stack.pushBoolean(true)));
      case "|":
        this.#pushPairs(() => this.push());
        stack.pop();
        return this.push();
      default:
        this.#line();
        stack.pushNil();
    }
  }

  #pushBulk(length: number): void {
    if (length < 0) return this.#stack.pushBoolean(false);
    this.#stack.pushBytes(this.#bytes, this.#at, this.#at + length);
    this.#at += length + 2;
  }

  #pushArray(count: number): void {
    if (count < 0) return this.#stack.pushBoolean(false);
    this.#pushTable(count);
    for (let position = 1; position <= count; position++) {
      this.push();
      this.#stack.setItem(-2, position);
    }
  }

  #pushPairs(pushValue: () => void): void {
    this.#pushTable(0);
    for (let left = this.#integer(); left > 0; left--) {
      this.push();
      pushValue();
      this.#stack.setPair(-3);
    }
  }

  #pushVerbatim(length: number): void {
    const stack = this.#stack;
    this.#wrap("format", () => stack.pushBytes(this.#bytes, this.#at, this.#at + FORMAT_BYTES));
    this.#at += FORMAT_BYTES + 1;
    this.#pushBulk(length - FORMAT_BYTES - 1);
    stack.setField(-2, "string");
  }

  /** Pushes a table of one field. */
  #wrap(field: string, pushValue: () => void): void {
    this.#pushTable(0);
    pushValue();
    this.#stack.setField(-2, field);
  }

  #pushTable(items: number): void {
    if (!this.#stack.hasRoomFor(4)) this.#stack.fail("stack overflow (in a command's reply)");
    this.#stack.pushTable(items);
  }

  #line(): string {
    const start = this.#at;
    this.#at = this.#bytes.indexOf(CR, start) + 2;
    return this.#bytes.toString("latin1", start, this.#at - 2);
  }

  #integer(): number {
    const bytes = this.#bytes;
    const isNegative = bytes[this.#at] === MINUS;
    let value = 0;
    let at = isNegative ? this.#at + 1 : this.#at;
    for (; bytes[at] !== CR; at++) value = value * 10 + bytes[at] - ZERO;
    if (at - this.#at > EXACT_DIGITS) return Number(this.#line());
    this.#at = at + 2;
    return isNegative ? -value : value;
  }
}
