import type { Args } from "../../protocol/args.ts";
import { CommandError, syntaxError } from "../../protocol/errors.ts";
import type { Call } from "../../server/call.ts";
import { SortedSet } from "../../store/sorted-set/sorted-set.ts";
import { create } from "../support/collections.ts";
import { command } from "../table/command.ts";
import { firstKey } from "../table/key-specs.ts";

interface AddOptions {
  nx: boolean;
  xx: boolean;
  gt: boolean;
  lt: boolean;
  ch: boolean;
  incr: boolean;
  /** The index of the first score. */
  start: number;
}

const OPTION_NAMES = ["nx", "xx", "gt", "lt", "ch", "incr"] as const;

export const zadd = command({
  summary: "Adds members to a sorted set, or changes their scores.",
  syntax: "key [NX | XX] [GT | LT] [CH] [INCR] score member [score member ...]",
  arity: -4,
  flags: ["write", "denyoom", "fast"],
  keys: firstKey("update"),
  run: (call) => addScored(call, call.args),
});

export const zincrby = command({
  summary: "Adds to the score of a member.",
  syntax: "key increment member",
  arity: 4,
  flags: ["write", "denyoom", "fast"],
  keys: firstKey("modify"),
  run: (call) => addScored(call, call.args, true),
});

/** Does what ZADD does with these arguments, which need not be the call's own. */
export function addScored({ db, reply, changes }: Call, args: Args, increments = false): void {
  const key = args.at(1);
  const options = addOptions(args, increments);
  const scores: number[] = [];
  for (let at = options.start; at < args.count; at += 2) scores.push(args.double(at));
  const found = db.findForWrite(key, SortedSet);
  if (found === undefined && options.xx) return options.incr ? reply.null() : reply.integer(0);
  const zset = found ?? create(db, key, SortedSet);
  const isPlain = options.start === 2 && !increments;
  let added = 0;
  let changed = 0;
  let score: number | undefined;
  for (let index = 0; index < scores.length; index++) {
    const member = args.at(options.start + index * 2 + 1);
    score = isPlain ? scores[index] : nextScore(options, zset.score(member), scores[index]);
    if (score === undefined) continue;
    const before = zset.set(member, score);
    if (before === undefined) added++;
    if (before !== score) changed++;
  }
  if (changed > 0) changes.record("zset", options.incr ? "zincr" : "zadd", key, changed);
  if (!options.incr) reply.integer(options.ch ? changed : added);
  else if (score === undefined) reply.null();
  else reply.double(score);
}

function addOptions(args: Args, incr: boolean): AddOptions {
  const options = { nx: false, xx: false, gt: false, lt: false, ch: false, incr, start: 2 };
  for (let name; (name = optionAt(args, options.start)); options.start++) options[name] = true;
  const { nx, xx, gt, lt } = options;
  const left = args.count - options.start;
  if (left === 0 || left % 2 === 1) throw syntaxError;
  if (nx && xx) throw new CommandError("ERR XX and NX options at the same time are not compatible");
  if ((nx && (gt || lt)) || (gt && lt)) {
    throw new CommandError("ERR GT, LT, and/or NX options at the same time are not compatible");
  }
  if (options.incr && left > 2) {
    throw new CommandError("ERR INCR option supports a single increment-element pair");
  }
  return options;
}

function optionAt(args: Args, index: number): (typeof OPTION_NAMES)[number] | undefined {
  for (const name of OPTION_NAMES) if (args.is(index, name)) return name;
  return undefined;
}

/** Undefined if the options leave the member alone. */
function nextScore(
  { nx, xx, gt, lt, incr }: AddOptions,
  before: number | undefined,
  given: number,
): number | undefined {
  if (before === undefined) return xx ? undefined : given;
  if (nx) return undefined;
  const score = incr ? before + given : given;
  if (Number.isNaN(score)) throw new CommandError("ERR resulting score is not a number (NaN)");
  return (gt && score <= before) || (lt && score >= before) ? undefined : score;
}
