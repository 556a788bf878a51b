import type { HostFunction } from "../lua/machine.ts";
import type { Members, Stack } from "../lua/stack.ts";

/** Adding this and taking it away again rounds to the nearest even integer. */
const ROUNDING = 2 ** 52 + 2 ** 51;

/** LuaBitOp: operations on signed 32-bit integers. */
export const bit: Members = {
  tobit: unary((value) => value),
  bnot: unary((value) => ~value),
  bswap: unary((v) => (v << 24) | ((v & 0xff00) << 8) | ((v >>> 8) & 0xff00) | (v >>> 24)),
  band: folding((left, right) => left & right),
  bor: folding((left, right) => left | right),
  bxor: folding((left, right) => left ^ right),
  lshift: shifting((value, count) => value << count),
  rshift: shifting((value, count) => value >>> count),
  arshift: shifting((value, count) => value >> count),
  rol: shifting((value, count) => (value << count) | (value >>> -count)),
  ror: shifting((value, count) => (value >>> count) | (value << -count)),
  tohex(stack) {
    const digits = (bits(stack, 1) >>> 0).toString(16).padStart(8, "0");
    const width = stack.size < 2 ? 8 : bits(stack, 2);
    const text = digits.slice(8 - Math.min(Math.abs(width), 8));
    stack.pushText(width < 0 ? text.toUpperCase() : text);
    return 1;
  },
};

function bits(stack: Stack, index: number): number {
  return (stack.requireNumber(index) + ROUNDING - ROUNDING) | 0;
}

function result(stack: Stack, value: number): number {
  stack.pushNumber(value | 0);
  return 1;
}

function unary(apply: (value: number) => number): HostFunction {
  return (stack) => result(stack, apply(bits(stack, 1)));
}

function shifting(apply: (value: number, count: number) => number): HostFunction {
  return (stack) => result(stack, apply(bits(stack, 1), bits(stack, 2)));
}

function folding(combine: (left: number, right: number) => number): HostFunction {
  return (stack) => {
    let value = bits(stack, 1);
    for (let index = 2; index <= stack.size; index++) value = combine(value, bits(stack, index));
    return result(stack, value);
  };
}
