import type { Args } from "../../protocol/args.ts";
import { CommandError, syntaxError } from "../../protocol/errors.ts";
import { Slice } from "../../protocol/slice.ts";
import type { Call } from "../../server/call.ts";
import { byteOf, flipField, readField } from "../../store/bitmap/bits.ts";
import { StringValue } from "../../store/string/string-value.ts";
import { command } from "../table/command.ts";
import { firstKey, keyFlags } from "../table/key-specs.ts";
import { bitOffset } from "./bit-offset.ts";

const OVERFLOW_RULES = ["wrap", "sat", "fail"] as const;
const FIELD_TYPE = /^[iu][1-9]\d?$/;
const EMPTY = Slice.of("");

interface Operation {
  readonly verb: "get" | "set" | "incrby";
  readonly signed: boolean;
  readonly width: number;
  readonly offset: number;
  readonly operand: bigint;
  readonly overflow: (typeof OVERFLOW_RULES)[number];
}

export const bitfield = command({
  summary: "Reads and changes integers of any width at any bit of a string.",
  syntax:
    "key [GET type offset | [OVERFLOW WRAP | SAT | FAIL] SET type offset value | " +
    "INCRBY type offset increment] ...",
  arity: -2,
  flags: ["write", "denyoom"],
  keys: firstKey(["RW", "access", "update", "variable_flags"]),
  findKeys: (args) => [{ index: 1, flags: keyFlags(onlyGets(args) ? "read" : "modify") }],
  run(call) {
    const operations = parseOperations(call);
    if (operations.every(isRead)) readFields(call, operations);
    else changeFields(call, operations);
  },
});

export const bitfield_ro = command({
  summary: "Reads integers of any width at any bit of a string.",
  syntax: "key [GET type offset ...]",
  arity: -2,
  flags: ["readonly", "fast"],
  keys: firstKey("read"),
  run(call) {
    const operations = parseOperations(call);
    if (operations.every(isRead)) return readFields(call, operations);
    throw new CommandError("ERR BITFIELD_RO only supports the GET subcommand");
  },
});

function onlyGets(args: Args): boolean {
  let at = 2;
  while (args.is(at, "get") || args.is(at, "overflow")) at += args.is(at, "get") ? 3 : 2;
  return at === args.count;
}

function parseOperations(call: Call): Operation[] {
  const { args } = call;
  const operations: Operation[] = [];
  let overflow: Operation["overflow"] = "wrap";
  for (let at = 2; at < args.count;) {
    const verb = args.keyword(at);
    const words = verb === "overflow" ? 2 : verb === "get" ? 3 : 4;
    if (at + words > args.count) throw syntaxError;
    if (verb === "overflow") {
      overflow = overflowRule(args.at(at + 1));
    } else if (verb === "get" || verb === "set" || verb === "incrby") {
      const { signed, width } = fieldType(args.text(at + 1));
      const offset = bitOffset(call, at + 2, width);
      const operand = verb === "get" ? 0n : BigInt(args.int64(at + 3));
      operations.push({ verb, signed, width, offset, operand, overflow });
    } else {
      throw syntaxError;
    }
    at += words;
  }
  return operations;
}

function overflowRule(text: Slice): Operation["overflow"] {
  const rule = OVERFLOW_RULES.find((name) => text.is(name));
  if (rule === undefined) throw new CommandError("ERR Invalid OVERFLOW type specified");
  return rule;
}

function fieldType(text: string): { signed: boolean; width: number } {
  const signed = text.startsWith("i");
  const width = Number(text.slice(1));
  if (FIELD_TYPE.test(text) && width <= (signed ? 64 : 63)) return { signed, width };
  throw new CommandError(
    "ERR Invalid bitfield type. Use something like i16 u8. Note that u64 is not supported but i64 is.",
  );
}

function isRead({ verb }: Operation): boolean {
  return verb === "get";
}

function readFields({ db, args, reply }: Call, operations: readonly Operation[]): void {
  const string = db.find(args.at(1), StringValue)?.slice ?? EMPTY;
  reply.value(operations.map((operation) => valueOf(string, operation)));
}

function changeFields({ db, args, reply, changes }: Call, operations: readonly Operation[]): void {
  const key = args.at(1);
  const value = db.findForWrite(key, StringValue) ?? StringValue.add(db, key, EMPTY);
  const end = operations.reduce((most, next) => Math.max(most, isRead(next) ? 0 : endOf(next)), 0);
  const grows = end > value.length;
  if (grows) value.edit(end - 1, end);
  let changed = 0;
  const results = operations.map((operation) => {
    const { verb, offset, width } = operation;
    if (verb === "get") return valueOf(value.slice, operation);
    const string = value.edit(byteOf(offset), endOf(operation));
    const before = valueOf(string, operation);
    const after = fit(wantedValue(before, operation), operation);
    if (after === null) return null;
    flipField(string, offset, width, before ^ after);
    if (grows || before !== after) changed++;
    return verb === "set" ? before : after;
  });
  if (changed > 0) {
    changes.record("string", "setbit", key, changed);
  } else if (grows) {
    // Every write overflowed, so no event is due; but a replica must grow its copy too.
    changes.touch(key);
    changes.count();
  }
  reply.value(results);
}

function endOf({ offset, width }: Operation): number {
  return byteOf(offset + width - 1) + 1;
}

function valueOf(string: Slice, { offset, width, signed }: Operation): bigint {
  const bits = readField(string, offset, width);
  return signed ? BigInt.asIntN(width, bits) : bits;
}

function wantedValue(before: bigint, { verb, operand, signed }: Operation): bigint {
  if (verb === "incrby") return before + operand;
  // To an unsigned field a negative value is a huge one, so it saturates upward.
  return signed ? operand : BigInt.asUintN(64, operand);
}

/** Null if the value does not fit and the rule is to fail. */
function fit(value: bigint, { signed, width, overflow }: Operation): bigint | null {
  const wrapped = signed ? BigInt.asIntN(width, value) : BigInt.asUintN(width, value);
  if (wrapped === value || overflow === "wrap") return wrapped;
  if (overflow === "fail") return null;
  const limit = 1n << BigInt(signed ? width - 1 : width);
  if (value > 0n) return limit - 1n;
  return signed ? -limit : 0n;
}
