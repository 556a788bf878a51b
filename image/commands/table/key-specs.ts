import type { Args } from "../../protocol/args.ts";
import { parseInteger } from "../../protocol/integers.ts";

/** Redis's words for what a command does to a key. ACLs and COMMAND both read them. */
export type KeyFlag =
  | "RO"
  | "RW"
  | "OW"
  | "RM"
  | "access"
  | "update"
  | "insert"
  | "delete"
  | "not_key"
  | "incomplete"
  | "variable_flags";

const USES = {
  /** Returns the key's data. */
  read: ["RO", "access"],
  /** Tells only about the key: its size, its type, whether it has a member. */
  inspect: ["RO"],
  /** Changes data and returns some. */
  modify: ["RW", "access", "update"],
  update: ["RW", "update"],
  insert: ["RW", "insert"],
  /** Removes data and returns it. */
  take: ["RW", "access", "delete"],
  delete: ["RW", "delete"],
  /** Removes the whole key. */
  remove: ["RM", "delete"],
  overwrite: ["OW", "update"],
  /** Writes the key only if it is absent. */
  create: ["OW", "insert"],
  /** Not a key, but routed like one. */
  channel: ["not_key"],
} as const satisfies Record<string, readonly KeyFlag[]>;

export type KeyUse = keyof typeof USES | readonly KeyFlag[];

/** Where some of a command's keys stand, in the terms that COMMAND reports. */
export interface KeySpec {
  readonly flags: readonly KeyFlag[];
  /** Undefined where only the command's `findKeys` can tell. */
  readonly begin?: { readonly index: number } | { readonly keyword: string; readonly from: number };
  readonly find?:
    /** `last` counts from the first key, or if negative, from the end. `limit` divides what is left. */
    | { readonly last: number; readonly step: number; readonly limit: number }
    /** The first argument counts the keys that follow it. */
    | "counted";
}

export interface KeyArgument {
  readonly index: number;
  readonly flags: readonly KeyFlag[];
}

export function keyFlags(use: KeyUse): readonly KeyFlag[] {
  return typeof use === "string" ? USES[use] : use;
}

export function firstKey(use: KeyUse): KeySpec {
  return keyAt(1, use);
}

export function keyAt(index: number, use: KeyUse): KeySpec {
  return keysFrom(index, use, { last: 0 });
}

/** By default, every argument from `index` to the end. */
export function keysFrom(index: number, use: KeyUse, { last = -1, step = 1 } = {}): KeySpec {
  return { flags: keyFlags(use), begin: { index }, find: { last, step, limit: 0 } };
}

/** `numkeys` at `index`, then that many keys. */
export function countedKeys(index: number, use: KeyUse): KeySpec {
  return { flags: keyFlags(use), begin: { index }, find: "counted" };
}

/** By default, the one key after a lower-case keyword. A negative `from` searches backwards. */
export function keysAfter(
  keyword: string,
  from: number,
  use: KeyUse,
  { last = 0, limit = 0 } = {},
): KeySpec {
  return { flags: keyFlags(use), begin: { keyword, from }, find: { last, step: 1, limit } };
}

/** Appends the keys that a spec finds. A malformed count finds none; the handler will refuse it. */
export function findKeysBySpec(
  { begin, find, flags }: KeySpec,
  args: Args,
  into: KeyArgument[],
): void {
  if (begin === undefined || find === undefined) return;
  let first = "index" in begin ? begin.index : afterKeyword(args, begin.keyword, begin.from);
  if (first >= args.count) return;
  let last: number;
  if (find === "counted") last = first + Number(parseInteger(args.at(first++)) ?? 0);
  else if (find.last >= 0) last = first + find.last;
  else last = first + Math.floor((args.count - first) / (find.limit || 1)) + find.last;
  if (last >= args.count) return;
  const step = find === "counted" ? 1 : find.step;
  for (let index = first; index <= last; index += step) into.push({ index, flags });
}

function afterKeyword(args: Args, keyword: string, from: number): number {
  const step = from > 0 ? 1 : -1;
  for (
    let index = from > 0 ? from : args.count + from;
    index >= 1 && index < args.count;
    index += step
  ) {
    if (args.is(index, keyword)) return index + 1;
  }
  return args.count;
}
