import type { Args } from "../../protocol/args.ts";
import { CommandError, syntaxError } from "../../protocol/errors.ts";
import type { Call } from "../../server/call.ts";
import { type KeyArgument, keyFlags } from "../table/key-specs.ts";

/** The options of XREAD and XREADGROUP. */
export interface ReadOptions {
  /** Undefined unless the command is to block. */
  timeoutMs: number | undefined;
  count: number | undefined;
  group: string | undefined;
  consumer: string;
  acknowledges: boolean;
  /** The keys start here, and as many IDs follow them. */
  firstKey: number;
  keyCount: number;
}

const OPTION_WORDS = new Map([
  ["block", 2],
  ["count", 2],
  ["group", 3],
  ["noack", 1],
]);

export function readOptions(call: Call, forGroup: boolean): ReadOptions {
  const { args } = call;
  const options: ReadOptions = {
    timeoutMs: undefined,
    count: undefined,
    group: undefined,
    consumer: "",
    acknowledges: true,
    firstKey: 0,
    keyCount: 0,
  };
  let at = 1;
  for (; !args.is(at, "streams"); at++) {
    const left = args.count - at - 1;
    if (left >= 1 && args.is(at, "block")) {
      options.timeoutMs = timeoutAt(call, ++at);
    } else if (left >= 1 && args.is(at, "count")) {
      options.count = Math.max(0, args.integer(++at)) || undefined;
    } else if (left >= 2 && args.is(at, "group")) {
      if (!forGroup) throw onlyForGroups("GROUP");
      options.group = args.text(++at);
      options.consumer = args.text(++at);
    } else if (args.is(at, "noack")) {
      if (!forGroup) throw onlyForGroups("NOACK");
      options.acknowledges = false;
    } else {
      throw syntaxError;
    }
  }
  options.firstKey = at + 1;
  options.keyCount = (args.count - options.firstKey) / 2;
  if (options.keyCount === 0) throw syntaxError;
  if (!Number.isInteger(options.keyCount)) {
    throw new CommandError(
      "ERR Unbalanced XREAD list of streams: for each stream key an ID or '$' must be specified.",
    );
  }
  if (forGroup && options.group === undefined) {
    throw new CommandError("ERR Missing GROUP option for XREADGROUP");
  }
  return options;
}

/** A search for the keyword would be misled by a group or a consumer that is named STREAMS. */
export function findReadKeys(args: Args): KeyArgument[] {
  let at = 1;
  while (at < args.count && !args.is(at, "streams")) {
    at += OPTION_WORDS.get(args.keyword(at)) ?? args.count;
  }
  const length = (args.count - at - 1) / 2;
  if (length < 1 || !Number.isInteger(length)) return [];
  return Array.from({ length }, (_, offset) => ({
    index: at + 1 + offset,
    flags: keyFlags("read"),
  }));
}

function timeoutAt({ args, client }: Call, index: number): number {
  if (client.role === "script") {
    throw new CommandError(
      `ERR ${args.text(0)} command is not allowed with BLOCK option from scripts`,
    );
  }
  const timeoutMs = args.integer(index, "ERR timeout is not an integer or out of range");
  if (timeoutMs < 0) throw new CommandError("ERR timeout is negative");
  return timeoutMs;
}

function onlyForGroups(option: string): CommandError {
  return new CommandError(
    `ERR The ${option} option is only supported by XREADGROUP. You called XREAD instead.`,
  );
}
