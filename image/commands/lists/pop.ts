import { wrongArity } from "../../protocol/errors.ts";
import type { Slice } from "../../protocol/slice.ts";
import type { Call } from "../../server/call.ts";
import { List } from "../../store/list/list.ts";
import { removeIfEmpty } from "../support/collections.ts";
import { multiPopAt, popFirst, timeoutMsAt } from "../support/popping.ts";
import { command, type CommandDefinition } from "../table/command.ts";
import { countedKeys, firstKey, keysFrom } from "../table/key-specs.ts";
import { type End, endAt, HEAD, startOf, TAIL } from "./ends.ts";

export const lpop = pop("Takes elements from the head of a list.", HEAD);
export const rpop = pop("Takes elements from the tail of a list.", TAIL);
export const blpop = blockingPop("Takes the head of one of some lists, or waits for one.", HEAD);
export const brpop = blockingPop("Takes the tail of one of some lists, or waits for one.", TAIL);

export const lmpop = command({
  summary: "Takes elements from the first of some lists that exists.",
  syntax: "numkeys key [key ...] LEFT | RIGHT [COUNT count]",
  arity: -4,
  flags: ["write"],
  keys: countedKeys(1, "take"),
  run: (call) => multiPop(call, false),
});

export const blmpop = command({
  summary: "Takes elements from the first of some lists that exists, or waits for one.",
  syntax: "timeout numkeys key [key ...] LEFT | RIGHT [COUNT count]",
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
      if (args.count > 3) throw wrongArity(call.command.name);
      const wanted = args.count === 3 ? args.nonNegative(2) : undefined;
      const list = db.findForWrite(args.at(1), List);
      if (list === undefined) return wanted === undefined ? reply.null() : reply.nullArray();
      const count = Math.min(wanted ?? 1, list.size);
      if (wanted !== undefined) reply.array(count);
      if (count > 0) take(call, args.at(1), list, end, count);
    },
  });
}

function blockingPop(summary: string, end: End): CommandDefinition {
  const popOne = (call: Call, key: Slice, list: List): void => {
    call.reply.array(2);
    call.reply.bulk(key);
    take(call, key, list, end, 1);
    call.changes.replicateAs(end.popCommand, key);
  };
  return command({
    summary,
    syntax: "key [key ...] timeout",
    arity: -3,
    flags: ["write", "noscript", "blocking"],
    keys: keysFrom(1, "take", { last: -2 }),
    run(call) {
      const last = call.args.count - 1;
      popFirst(call, List, call.args.rest(1, last), timeoutMsAt(call.args, last), popOne);
    },
  });
}

function multiPop(call: Call, blocks: boolean): void {
  const { keys, end, count: wanted } = multiPopAt(call.args, blocks ? 2 : 1, endAt);
  const timeoutMs = blocks ? timeoutMsAt(call.args, 1) : undefined;
  popFirst(call, List, keys, timeoutMs, (served, key, list) => {
    const count = Math.min(wanted, list.size);
    served.reply.array(2);
    served.reply.bulk(key);
    served.reply.array(count);
    take(served, key, list, end, count);
    served.changes.replicateAs(end.popCommand, key, count);
  });
}

/** Writes elements to the reply, outermost first, and removes them. */
function take(call: Call, key: Slice, list: List, end: End, count: number): void {
  const { reply, changes } = call;
  const start = startOf(list, end, count);
  if (count === 1) reply.bulk(list.at(start));
  else list.range(start, start + count, !end.isHead, (element) => reply.bulk(element));
  list.deleteRange(start, start + count);
  changes.record("list", end.popEvent, key, count);
  removeIfEmpty(call, key, list);
}
