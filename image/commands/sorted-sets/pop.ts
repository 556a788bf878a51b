import type { Args } from "../../protocol/args.ts";
import { syntaxError } from "../../protocol/errors.ts";
import type { Slice } from "../../protocol/slice.ts";
import type { Call } from "../../server/call.ts";
import { SortedSet } from "../../store/sorted-set/sorted-set.ts";
import { removeIfEmpty } from "../support/collections.ts";
import { multiPopAt, popFirst, timeoutMsAt } from "../support/popping.ts";
import { command, type CommandDefinition } from "../table/command.ts";
import { countedKeys, firstKey, keysFrom } from "../table/key-specs.ts";

/** An end of a sorted set, named by the command that pops it. */
type End = "ZPOPMIN" | "ZPOPMAX";

export const zpopmin = pop("Takes the members with the lowest scores.", "ZPOPMIN");
export const zpopmax = pop("Takes the members with the highest scores.", "ZPOPMAX");
export const bzpopmin = blockingPop("Takes the lowest member, or waits for one.", "ZPOPMIN");
export const bzpopmax = blockingPop("Takes the highest member, or waits for one.", "ZPOPMAX");

export const zmpop = command({
  summary: "Takes members from the first of some sorted sets that exists.",
  syntax: "numkeys key [key ...] MIN | MAX [COUNT count]",
  arity: -4,
  flags: ["write"],
  keys: countedKeys(1, "take"),
  run: (call) => multiPop(call, false),
});

export const bzmpop = command({
  summary: "Takes members from the first of some sorted sets that exists, or waits for one.",
  syntax: "timeout numkeys key [key ...] MIN | MAX [COUNT count]",
  arity: -5,
  flags: ["write", "blocking"],
  keys: countedKeys(2, "take"),
  run: (call) => multiPop(call, true),
});

function pop(summary: string, end: End): CommandDefinition {
  return command({
    summary,
    syntax: "key [count]",
    arity: -2,
    flags: ["write", "fast"],
    keys: firstKey("take"),
    run(call) {
      const { db, args, reply } = call;
      if (args.count > 3) throw syntaxError;
      const wanted = args.count === 3 ? args.nonNegative(2) : 1;
      const zset = db.findForWrite(args.at(1), SortedSet);
      if (zset === undefined || wanted === 0) return reply.array(0);
      const count = Math.min(wanted, zset.size);
      const isPaired = args.count === 3 && reply.protocol === 3;
      reply.array(isPaired ? count : count * 2);
      take(call, args.at(1), zset, end, count, isPaired);
    },
  });
}

function blockingPop(summary: string, end: End): CommandDefinition {
  const popOne = (call: Call, key: Slice, zset: SortedSet): void => {
    call.reply.array(3);
    call.reply.bulk(key);
    take(call, key, zset, end, 1, false);
    call.changes.replicateAs(end, key);
  };
  return command({
    summary,
    syntax: "key [key ...] timeout",
    arity: -3,
    flags: ["write", "noscript", "blocking", "fast"],
    keys: keysFrom(1, "take", { last: -2 }),
    run(call) {
      const last = call.args.count - 1;
      popFirst(call, SortedSet, call.args.rest(1, last), timeoutMsAt(call.args, last), popOne);
    },
  });
}

function multiPop(call: Call, blocks: boolean): void {
  const { keys, end, count: wanted } = multiPopAt(call.args, blocks ? 2 : 1, endAt);
  const timeoutMs = blocks ? timeoutMsAt(call.args, 1) : undefined;
  popFirst(call, SortedSet, keys, timeoutMs, (served, key, zset) => {
    const count = Math.min(wanted, zset.size);
    served.reply.array(2);
    served.reply.bulk(key);
    served.reply.array(count);
    take(served, key, zset, end, count, true);
    served.changes.replicateAs(end, key, count);
  });
}

function endAt(args: Args, index: number): End {
  if (args.is(index, "min")) return "ZPOPMIN";
  if (args.is(index, "max")) return "ZPOPMAX";
  throw syntaxError;
}

/** Writes members and scores to the reply, outermost first, and removes them. */
function take(
  call: Call,
  key: Slice,
  zset: SortedSet,
  end: End,
  count: number,
  isPaired: boolean,
): void {
  const { reply, changes } = call;
  const isHighest = end === "ZPOPMAX";
  const start = isHighest ? zset.size - count : 0;
  zset.range(start, start + count, isHighest, (member, score) => {
    if (isPaired) reply.array(2);
    reply.bulk(member);
    reply.double(score);
  });
  zset.deleteRange(start, start + count);
  changes.record("zset", isHighest ? "zpopmax" : "zpopmin", key, count);
  removeIfEmpty(call, key, zset);
}
