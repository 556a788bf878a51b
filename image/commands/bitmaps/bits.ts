import type { Args } from "../../protocol/args.ts";
import { CommandError, syntaxError } from "../../protocol/errors.ts";
import { Slice } from "../../protocol/slice.ts";
import {
  type BitOperation,
  byteOf,
  combine,
  countBits,
  findBit,
  flipBit,
  getBit,
} from "../../store/bitmap/bits.ts";
import { StringValue } from "../../store/string/string-value.ts";
import { command } from "../table/command.ts";
import { firstKey, keyAt, keysFrom } from "../table/key-specs.ts";
import { bitOffset } from "./bit-offset.ts";

const OPERATIONS: readonly BitOperation[] = ["and", "or", "xor", "not"];
const EMPTY = Slice.of("");

export const getbit = command({
  summary: "Returns one bit of a string.",
  syntax: "key offset",
  arity: 3,
  flags: ["readonly", "fast"],
  keys: firstKey("read"),
  run(call) {
    const { db, args, reply } = call;
    const offset = bitOffset(call, 2);
    reply.integer(getBit(db.find(args.at(1), StringValue)?.slice ?? EMPTY, offset));
  },
});

export const setbit = command({
  summary: "Sets one bit of a string, which grows as needed, and returns the bit before.",
  syntax: "key offset 0 | 1",
  arity: 4,
  flags: ["write", "denyoom"],
  keys: firstKey("modify"),
  run(call) {
    const { db, args, reply, changes } = call;
    const key = args.at(1);
    const offset = bitOffset(call, 2);
    const bit = args.integerBetween(3, 0, 1, "ERR bit is not an integer or out of range");
    const value = db.findForWrite(key, StringValue) ?? StringValue.add(db, key, EMPTY);
    const grows = byteOf(offset) >= value.length;
    const string = value.edit(byteOf(offset), byteOf(offset) + 1);
    const before = getBit(string, offset);
    if (before !== bit) flipBit(string, offset);
    if (before !== bit || grows) changes.record("string", "setbit", key);
    reply.integer(before);
  },
});

export const bitcount = command({
  summary: "Counts the bits that are set in a string, or in part of it.",
  syntax: "key [start end [BYTE | BIT]]",
  arity: -2,
  flags: ["readonly"],
  keys: firstKey("read"),
  run({ db, args, reply }) {
    const string = db.find(args.at(1), StringValue)?.slice;
    if (string === undefined) return reply.integer(0);
    if (args.count === 3 || args.count > 5) throw syntaxError;
    const start = args.count > 2 ? args.int64(2) : 0;
    const end = args.count > 2 ? args.int64(3) : -1;
    if (start < 0 && start > end) return reply.integer(0);
    const [from, to] = bitRange(string, Number(start), Number(end), unitBits(args, 4));
    reply.integer(countBits(string, from, to));
  },
});

export const bitpos = command({
  summary: "Finds the first bit of a string that is set, or the first that is clear.",
  syntax: "key 0 | 1 [start [end [BYTE | BIT]]]",
  arity: -3,
  flags: ["readonly"],
  keys: firstKey("read"),
  run({ db, args, reply }) {
    const bit = args.integer(2);
    if (bit !== 0 && bit !== 1) throw new CommandError("ERR The bit argument must be 1 or 0.");
    const string = db.find(args.at(1), StringValue)?.slice;
    if (string === undefined) return reply.integer(bit === 0 ? 0 : -1);
    if (args.count > 6) throw syntaxError;
    const hasEnd = args.count > 4;
    const start = args.count > 3 ? args.integer(3) : 0;
    const unit = unitBits(args, 5);
    const [from, to] = bitRange(string, start, hasEnd ? args.integer(4) : -1, unit);
    const found = findBit(string, bit, from, to);
    // With no end given, the search goes on into the zeros that follow the string.
    reply.integer(found < 0 && bit === 0 && !hasEnd && from < to ? to : found);
  },
});

export const bitop = command({
  summary: "Combines strings bit by bit, and stores the result.",
  syntax: "AND | OR | XOR | NOT destination key [key ...]",
  arity: -4,
  flags: ["write", "denyoom"],
  keys: [keyAt(2, "overwrite"), keysFrom(3, "read")],
  run({ db, args, reply, changes }) {
    const key = args.at(2);
    const operation = OPERATIONS.find((name) => args.is(1, name));
    if (operation === undefined) throw syntaxError;
    if (operation === "not" && args.count !== 4) {
      throw new CommandError("ERR BITOP NOT must be called with a single source key.");
    }
    const strings = args.rest(3).map((source) => db.find(source, StringValue)?.slice ?? EMPTY);
    const result = combine(operation, strings);
    if (result.length > 0) {
      // The empty edit marks it as raw bytes, even if they spell a number.
      StringValue.put(db, key, new Slice(result)).edit(0, 0);
      changes.record("string", "set", key);
    } else if (db.delete(key)) {
      changes.record("generic", "del", key);
    }
    reply.integer(result.length);
  },
});

function unitBits(args: Args, index: number): number {
  if (index >= args.count || args.is(index, "byte")) return 8;
  if (args.is(index, "bit")) return 1;
  throw syntaxError;
}

/** Turns two inclusive positions, which count from the end if negative, into a half-open range. */
function bitRange(string: Slice, start: number, end: number, unit: number): [number, number] {
  const units = (string.length * 8) / unit;
  const resolve = (position: number): number =>
    position < 0 ? Math.max(0, units + position) : position;
  const to = Math.min(units, resolve(end) + 1);
  return [Math.min(resolve(start), to) * unit, to * unit];
}
