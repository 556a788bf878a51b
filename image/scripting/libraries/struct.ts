import { ByteWriter } from "../../protocol/byte-writer.ts";
import type { Members, Stack } from "../lua/stack.ts";
import { truncateToInt64 } from "./wide-integers.ts";

interface Field {
  readonly letter: string;
  /** Zero for `s`, and for `c0`, whose lengths depend on the data. */
  readonly size: number;
  readonly isBigEndian: boolean;
  readonly alignment: number;
}

const FIXED_SIZES: Readonly<Record<string, number>> = {
  b: 1,
  B: 1,
  h: 2,
  H: 2,
  l: 8,
  L: 8,
  T: 8,
  f: 4,
  d: 8,
  x: 1,
  s: 0,
};
const MAX_INTEGER_BYTES = 32;
const NATURAL_ALIGNMENT = 8;

/** Ierusalimschy's struct library: values to and from C's binary layouts. */
export const struct: Members = {
  pack(stack) {
    const out = new ByteWriter();
    let index = 2;
    for (const field of parseFormat(stack)) {
      out.appendText("\0".repeat(padding(out.length, field)));
      if (field.letter === "x") out.appendByte(0);
      else out.appendBytes(packField(stack, index++, field));
    }
    stack.pushBytes(out.view());
    return 1;
  },

  unpack(stack) {
    const fields = parseFormat(stack);
    const data = stack.requireBytes(2);
    let at = stack.optionalInteger(3, 1) - 1;
    if (at < 0) stack.failArgument(3, "offset must be 1 or greater");
    stack.size = 0;
    for (const field of fields) {
      at += padding(at, field);
      const size = field.size || variableSize(stack, field, data, at);
      if (at + size > data.length) stack.failArgument(2, "data string too short");
      if (!stack.hasRoomFor(2)) stack.fail("stack overflow (too many results)");
      unpackField(stack, field, data.subarray(at, (at += size)));
    }
    stack.pushNumber(at + 1);
    return stack.size;
  },

  size(stack) {
    let size = 0;
    for (const field of parseFormat(stack)) {
      if (field.size === 0) {
        stack.failArgument(1, `option '${field.letter === "s" ? "s" : "c0"}' has no fixed size`);
      }
      size += padding(size, field) + field.size;
    }
    stack.pushNumber(size);
    return 1;
  },
};

function parseFormat(stack: Stack): Field[] {
  const fields: Field[] = [];
  let isBigEndian = false;
  let alignment = 1;
  for (const [, letter, digits] of stack.requireText(1).matchAll(/([^ ])((?<=[ciI!])\d+)?/g)) {
    const count = digits === undefined ? undefined : Number(digits);
    if (count !== undefined && count >= 2 ** 31) stack.fail("integral size overflow");
    if (letter === "<" || letter === ">") {
      isBigEndian = letter === ">";
    } else if (letter === "!") {
      alignment = count ?? NATURAL_ALIGNMENT;
      if (!Number.isInteger(Math.log2(alignment))) {
        stack.fail(`alignment ${alignment} is not a power of 2`);
      }
    } else {
      fields.push({ letter, size: sizeOf(stack, letter, count), isBigEndian, alignment });
    }
  }
  return fields;
}

function sizeOf(stack: Stack, letter: string, count: number | undefined): number {
  if (letter in FIXED_SIZES) return FIXED_SIZES[letter];
  if (letter === "c") return count ?? 1;
  if (letter !== "i" && letter !== "I") stack.failArgument(1, `invalid format option '${letter}'`);
  if (count === 0 || (count ?? 4) > MAX_INTEGER_BYTES) {
    stack.fail(`integral size ${count} is larger than limit of ${MAX_INTEGER_BYTES}`);
  }
  return count ?? 4;
}

function padding(offset: number, { letter, size, alignment }: Field): number {
  return size === 0 || letter === "c" ? 0 : -offset & (Math.min(size, alignment) - 1);
}

function packField(stack: Stack, index: number, { letter, size, isBigEndian }: Field): Buffer {
  if (letter === "c" || letter === "s") {
    const text = stack.requireBytes(index);
    if (text.length < size) stack.failArgument(index + 1, "string too short");
    return letter === "s"
      ? Buffer.concat([text], text.length + 1)
      : text.subarray(0, size || text.length);
  }
  const value = stack.requireNumber(index);
  const bytes = Buffer.alloc(Math.max(size, 8));
  if (letter === "f") bytes.writeFloatLE(value);
  else if (letter === "d") bytes.writeDoubleLE(value);
  else if (value >= 2 ** 63 && value < 2 ** 64) bytes.writeBigUInt64LE(BigInt(value));
  else bytes.writeBigInt64LE(truncateToInt64(value));
  return isBigEndian ? bytes.subarray(0, size).reverse() : bytes.subarray(0, size);
}

function variableSize(stack: Stack, { letter }: Field, data: Buffer, at: number): number {
  if (letter === "s") {
    const end = data.indexOf(0, at);
    return end < 0 ? stack.fail("unfinished string in data") : end + 1 - at;
  }
  // `c0` takes the value before it as its length.
  if (stack.size === 0 || !stack.isNumber(-1)) stack.fail("format 'c0' needs a previous size");
  const size = Math.trunc(stack.number(-1));
  stack.pop();
  return size >= 0 ? size : Infinity;
}

function unpackField(stack: Stack, { letter, isBigEndian }: Field, field: Buffer): void {
  if (letter === "x") return;
  if (letter === "c") return stack.pushBytes(field);
  if (letter === "s") return stack.pushBytes(field, 0, field.length - 1);
  const bytes = Buffer.concat([isBigEndian ? field.toReversed() : field], 8);
  if (letter === "f") return stack.pushNumber(bytes.readFloatLE());
  if (letter === "d") return stack.pushNumber(bytes.readDoubleLE());
  const value = bytes.readBigUInt64LE();
  const isSigned = letter === letter.toLowerCase();
  stack.pushNumber(Number(isSigned ? BigInt.asIntN(Math.min(field.length, 8) * 8, value) : value));
}
