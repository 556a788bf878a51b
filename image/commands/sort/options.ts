import type { Args } from "../../protocol/args.ts";
import { CommandError, syntaxError } from "../../protocol/errors.ts";
import type { Slice } from "../../protocol/slice.ts";
import type { Call } from "../../server/call.ts";
import { type KeyArgument, keyFlags } from "../table/key-specs.ts";
import { KeyPattern } from "./key-pattern.ts";

export interface SortOptions {
  descending: boolean;
  alphabetic: boolean;
  /** A BY pattern with no star asks for the elements as they stand. */
  unsorted: boolean;
  by: KeyPattern | undefined;
  gets: KeyPattern[];
  offset: number;
  count: number;
  destination: Slice | undefined;
}

const OPERANDS = new Map([
  ["limit", 2],
  ["get", 1],
  ["by", 1],
  ["store", 1],
]);

export function sortOptions(call: Call, mayStore: boolean): SortOptions {
  const { args } = call;
  const options: SortOptions = {
    descending: false,
    alphabetic: false,
    unsorted: false,
    by: undefined,
    gets: [],
    offset: 0,
    count: -1,
    destination: undefined,
  };
  for (let at = 2; at < args.count; at++) {
    const word = args.keyword(at);
    if (at + (OPERANDS.get(word) ?? 0) >= args.count) throw syntaxError;
    if (word === "asc" || word === "desc") options.descending = word === "desc";
    else if (word === "alpha") options.alphabetic = true;
    else if (word === "store" && mayStore) options.destination = args.at(++at);
    else if (word === "limit") {
      options.offset = args.integer(++at);
      options.count = args.integer(++at);
    } else if (word === "by") {
      options.by = new KeyPattern(args.text(++at));
      if (options.by.hasStar) checkMayReadAnyKey(call, "BY");
      else options.unsorted = true;
    } else if (word === "get") {
      checkMayReadAnyKey(call, "GET");
      options.gets.push(new KeyPattern(args.text(++at)));
    } else throw syntaxError;
  }
  return options;
}

/** The source, and the last STORE's destination, as `sortOptions` will read them. */
export function sortKeys(args: Args): KeyArgument[] {
  const keys = [{ index: 1, flags: keyFlags("read") }];
  for (let at = 2; at + 1 < args.count; at += 1 + (OPERANDS.get(args.keyword(at)) ?? 0)) {
    if (args.is(at, "store")) keys[1] = { index: at + 1, flags: keyFlags("overwrite") };
  }
  return keys;
}

/** Which keys a pattern reaches depends on the data, so neither routing nor ACLs can check them. */
function checkMayReadAnyKey(call: Call, option: string): void {
  const denied = `ERR ${option} option of SORT denied`;
  if (call.server.cluster !== undefined) throw new CommandError(`${denied} in Cluster mode.`);
  if (!call.server.access.mayReadEveryKey(call)) {
    throw new CommandError(`${denied} due to insufficient ACL permissions.`);
  }
}
