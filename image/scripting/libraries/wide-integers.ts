import { INT64_MIN } from "../../protocol/integers.ts";
import type { HostFunction } from "../lua/machine.ts";

// C's `long` has 32 bits in WebAssembly and 64 under Redis. These mend the two places where it shows.

const CONVERSION = /%([-+ #0]{0,5})(\d{0,2})(?:\.(\d{0,2}))?([^])/g;
const RADIXES: Readonly<Record<string, number>> = { d: 10, i: 10, u: 10, o: 8, x: 16, X: 16 };
const UINT64_MAX = 2n ** 64n - 1n;

/** What a cast to a 64-bit integer gives on x86. */
export function truncateToInt64(value: number): bigint {
  return Math.abs(value) < 2 ** 63 ? BigInt(Math.trunc(value)) : INT64_MIN;
}

/** `string.format`, with integer conversions done here and handed on as strings. */
export function withWideIntegers(format: HostFunction): HostFunction {
  return (stack) => {
    let index = 1;
    const pattern = stack
      .requireText(1)
      .replace(CONVERSION, (whole, flags: string, width: string, precision, letter: string) => {
        if (whole === "%%") return whole;
        index++;
        if (!(letter in RADIXES) || !stack.isNumber(index)) return whole;
        stack.pushText(formatInteger(stack.number(index), flags, Number(width), precision, letter));
        stack.replace(index);
        return "%s";
      });
    stack.pushText(pattern);
    stack.replace(1);
    return format(stack);
  };
}

function formatInteger(
  number: number,
  flags: string,
  width: number,
  precision: string | undefined,
  letter: string,
): string {
  const isSigned = letter === "d" || letter === "i";
  const isHigh = !isSigned && number >= 2 ** 63 && number < 2 ** 64;
  const cast = isHigh ? BigInt(number) : truncateToInt64(number);
  const value = isSigned ? cast : BigInt.asUintN(64, cast);
  const magnitude = value === 0n ? "" : (value < 0n ? -value : value).toString(RADIXES[letter]);
  let digits = magnitude.padStart(Number(precision ?? 1), "0");
  let prefix = "";
  if (isSigned) prefix = value < 0n ? "-" : (["+", " "].find((f) => flags.includes(f)) ?? "");
  else if (flags.includes("#") && RADIXES[letter] === 16 && value !== 0n) prefix = "0x";
  else if (flags.includes("#") && letter === "o" && !digits.startsWith("0")) prefix = "0";
  if (flags.includes("0") && !flags.includes("-") && precision === undefined) {
    digits = digits.padStart(width - prefix.length, "0");
  }
  const text = letter === "X" ? (prefix + digits).toUpperCase() : prefix + digits;
  return flags.includes("-") ? text.padEnd(width) : text.padStart(width);
}

/** `tonumber`, reading digits in another base up to 64 bits. */
export function withWideBases(tonumber: HostFunction): HostFunction {
  return (stack) => {
    const base = stack.size < 2 ? 10 : stack.number(2) | 0;
    const results = tonumber(stack);
    if (base === 10 || base === 0 || !stack.isNumber(-1)) return results;
    const text = stack.text(1).trim();
    let value = 0n;
    for (const digit of text.replace(base === 16 ? /^[+-]?(0x)?/i : /^[+-]?/, "")) {
      if (value <= UINT64_MAX) value = value * BigInt(base) + BigInt(parseInt(digit, 36) || 0);
    }
    const wrapped = text.startsWith("-") ? BigInt.asUintN(64, -value) : value;
    stack.pushNumber(Number(value > UINT64_MAX ? UINT64_MAX : wrapped));
    return 1;
  };
}
