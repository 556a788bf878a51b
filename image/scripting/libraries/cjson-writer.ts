import type { ByteWriter } from "../../protocol/byte-writer.ts";
import { formatDouble } from "../../protocol/floats.ts";
import { Type } from "../lua/c-api.ts";
import type { Stack } from "../lua/stack.ts";
import { shapeOf } from "./table-shape.ts";

export interface JsonSettings {
  /** An array with too many holes becomes an object, and not an error. */
  convertsSparse: boolean;
  sparseRatio: number;
  sparseSafe: number;
  encodeDepth: number;
  decodeDepth: number;
  precision: number;
  /** Only reported back: it tunes a buffer that this encoder does not have. */
  keepsBuffer: boolean;
  /** Infinities and NaN. */
  encodesInvalid: boolean | "null";
  decodesInvalid: boolean;
}

interface Encoding {
  readonly stack: Stack;
  readonly settings: JsonSettings;
  readonly out: ByteWriter;
}

/** Appends the value on top of the stack. */
export function writeJson(encoding: Encoding, depth: number): void {
  const { stack, out } = encoding;
  stack.requireMemory(out.length);
  switch (stack.type(-1)) {
    case Type.string:
      return out.appendText(quote(stack.text(-1)));
    case Type.number:
      return out.appendText(numberText(encoding, stack.number(-1)));
    case Type.boolean:
      return out.appendText(String(stack.boolean(-1)));
    case Type.nil:
    case Type.lightUserdata:
      return out.appendText("null");
    case Type.table:
      return writeTable(encoding, depth + 1);
    default:
      stack.fail(`Cannot serialise ${stack.typeName(-1)}: type not supported`);
  }
}

function writeTable(encoding: Encoding, depth: number): void {
  const { stack, settings } = encoding;
  if (depth > settings.encodeDepth || !stack.hasRoomFor(3)) {
    stack.fail(`Cannot serialise, excessive nesting (${depth})`);
  }
  const { count, highest = 0 } = shapeOf(stack, stack.size);
  const { sparseRatio, sparseSafe, convertsSparse } = settings;
  const isSparse = sparseRatio > 0 && highest > count * sparseRatio && highest > sparseSafe;
  if (isSparse && !convertsSparse) stack.fail("Cannot serialise table: excessively sparse array");
  if (highest > 0 && !isSparse) writeArray(encoding, highest, depth);
  else writeObject(encoding, depth);
}

function writeArray(encoding: Encoding, length: number, depth: number): void {
  const { stack, out } = encoding;
  for (let position = 1; position <= length; position++, stack.pop()) {
    out.appendText(position === 1 ? "[" : ",");
    stack.pushItem(-1, position);
    writeJson(encoding, depth);
  }
  out.appendText("]");
}

function writeObject(encoding: Encoding, depth: number): void {
  const { stack, out } = encoding;
  let separator = "";
  out.appendText("{");
  for (stack.pushNil(); stack.pushNextPair(-2); stack.pop()) {
    if (!stack.isText(-2)) {
      stack.fail(`Cannot serialise ${stack.typeName(-2)}: table key must be a number or string`);
    }
    const isNumber = stack.type(-2) === Type.number;
    const key = isNumber ? numberText(encoding, stack.number(-2)) : stack.text(-2);
    out.appendText(`${separator}${quote(key)}:`);
    writeJson(encoding, depth);
    separator = ",";
  }
  out.appendText("}");
}

function numberText({ stack, settings }: Encoding, value: number): string {
  if (Number.isFinite(value) || settings.encodesInvalid === true) {
    return formatDouble(value, settings.precision);
  }
  if (settings.encodesInvalid === "null") return "null";
  return stack.fail("Cannot serialise number: must not be NaN or Inf");
}

/** Bytes above 127 pass as they are, since none of a byte string's characters is a surrogate. */
function quote(text: string): string {
  return JSON.stringify(text).replaceAll("/", "\\/").replaceAll("\x7f", "\\u007f");
}
