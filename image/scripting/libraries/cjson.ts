import { ByteWriter } from "../../protocol/byte-writer.ts";
import { Type } from "../lua/c-api.ts";
import type { HostFunction } from "../lua/machine.ts";
import type { Members, Stack } from "../lua/stack.ts";
import { JsonReader } from "./cjson-reader.ts";
import { type JsonSettings, writeJson } from "./cjson-writer.ts";

const INT_MAX = 2 ** 31 - 1;

type NamesOf<Value> = {
  [Name in keyof JsonSettings]: JsonSettings[Name] extends Value ? Name : never;
}[keyof JsonSettings];

/** Takes the argument at an index, if it is given, and pushes the setting's value. */
type Option = (stack: Stack, index: number) => void;

/** Pushes lua-cjson's table. */
export function pushCjson(stack: Stack): void {
  const settings: JsonSettings = {
    convertsSparse: false,
    sparseRatio: 2,
    sparseSafe: 10,
    encodeDepth: 1000,
    decodeDepth: 1000,
    precision: 14,
    keepsBuffer: true,
    encodesInvalid: false,
    decodesInvalid: true,
  };
  stack.pushTable();
  stack.setMembers({
    _NAME: "cjson",
    _VERSION: "2.1.0",
    encode: (caller) => encode(caller, settings),
    decode: (caller) => decode(caller, settings),
    ...configurationOf(settings),
  });
  stack.api.lua_pushlightuserdata(stack.state, 0);
  stack.setField(-2, "null");
}

function encode(stack: Stack, settings: JsonSettings): number {
  if (stack.size !== 1) stack.failArgument(1, "expected 1 argument");
  const out = new ByteWriter();
  writeJson({ stack, settings, out }, 0);
  stack.pushBytes(out.view());
  return 1;
}

function decode(stack: Stack, settings: JsonSettings): number {
  if (stack.size !== 1) stack.failArgument(1, "expected 1 argument");
  new JsonReader(stack, stack.requireText(1), settings).pushDocument();
  return 1;
}

function configurationOf(settings: JsonSettings): Members {
  const count =
    (name: NamesOf<number>, min: number, max = INT_MAX): Option =>
    (stack, index) => {
      const value = stack.optionalInteger(index, settings[name]);
      if (!(value >= min && value <= max)) {
        stack.failArgument(1, `expected integer between ${min} and ${max}`);
      }
      stack.pushNumber((settings[name] = value));
    };
  const toggle =
    (name: NamesOf<boolean> | "encodesInvalid"): Option =>
    (stack, index) => {
      const word = stack.isText(index) ? stack.text(index) : undefined;
      if (stack.type(index) === Type.boolean) settings[name] = stack.boolean(index);
      else if (word === "on" || word === "off") settings[name] = word === "on";
      else if (word === "null" && name === "encodesInvalid") settings[name] = word;
      else if (stack.type(index) !== Type.nil) {
        stack.failArgument(index, `invalid option '${stack.requireText(index)}'`);
      }
      const value = settings[name];
      if (value === "null") stack.pushText(value);
      else stack.pushBoolean(value);
    };
  return {
    encode_sparse_array: configure(
      toggle("convertsSparse"),
      count("sparseRatio", 0),
      count("sparseSafe", 0),
    ),
    encode_max_depth: configure(count("encodeDepth", 1)),
    decode_max_depth: configure(count("decodeDepth", 1)),
    encode_number_precision: configure(count("precision", 1, 14)),
    encode_keep_buffer: configure(toggle("keepsBuffer")),
    encode_invalid_numbers: configure(toggle("encodesInvalid")),
    decode_invalid_numbers: configure(toggle("decodesInvalid")),
  };
}

function configure(...options: Option[]): HostFunction {
  return (stack) => {
    if (stack.size > options.length) {
      stack.failArgument(options.length + 1, "found too many arguments");
    }
    stack.size = options.length;
    for (const [position, option] of options.entries()) option(stack, position + 1);
    return options.length;
  };
}
