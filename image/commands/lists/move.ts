import type { Call } from "../../server/call.ts";
import { List } from "../../store/list/list.ts";
import { findOrCreate, removeIfEmpty } from "../support/collections.ts";
import { type Pop, timeoutMsAt, waitToPop } from "../support/popping.ts";
import { command } from "../table/command.ts";
import { firstKey, keyAt } from "../table/key-specs.ts";
import { type End, endAt, HEAD, pushTo, startOf, TAIL } from "./ends.ts";

export const lmove = command({
  summary: "Moves an element from an end of one list to an end of another.",
  syntax: "source destination LEFT | RIGHT LEFT | RIGHT",
  arity: 5,
  flags: ["write", "denyoom"],
  keys: [firstKey("take"), keyAt(2, "insert")],
  run: (call) => moveNow(call, endAt(call.args, 3), endAt(call.args, 4)),
});

export const rpoplpush = command({
  ...lmove,
  summary: "Moves the tail of one list to the head of another.",
  syntax: "source destination",
  arity: 3,
  run: (call) => moveNow(call, TAIL, HEAD),
});

export const blmove = command({
  ...lmove,
  summary: "Moves an element from one list to another, or waits for one.",
  syntax: "source destination LEFT | RIGHT LEFT | RIGHT timeout",
  arity: 6,
  flags: ["write", "denyoom", "noscript", "blocking"],
  run: (call) => moveOrWait(call, endAt(call.args, 3), endAt(call.args, 4), "LMOVE"),
});

export const brpoplpush = command({
  ...blmove,
  summary: "Moves the tail of one list to the head of another, or waits for one.",
  syntax: "source destination timeout",
  arity: 4,
  run: (call) => moveOrWait(call, TAIL, HEAD, "RPOPLPUSH"),
});

function moveNow(call: Call, from: End, to: End): void {
  const source = call.db.findForWrite(call.args.at(1), List);
  if (source === undefined) call.reply.null();
  else move(call, source, from, to);
}

function moveOrWait(call: Call, from: End, to: End, replicatedName: string): void {
  const { db, args, reply } = call;
  const last = args.count - 1;
  const timeoutMs = timeoutMsAt(args, last);
  const pop: Pop<List> = (served, _key, list) => {
    move(served, list, from, to);
    served.changes.replicateAs(replicatedName, ...served.args.rest(1, last));
  };
  const source = db.findForWrite(args.at(1), List);
  if (source !== undefined) pop(call, args.at(1), source);
  else if (call.canBlock) waitToPop(call, List, [args.at(1)], timeoutMs, pop);
  else reply.null();
}

function move(call: Call, source: List, from: End, to: End): void {
  const { db, args, reply, changes } = call;
  const [sourceKey, targetKey] = args.rest(1, 3);
  const target = sourceKey.equals(targetKey) ? source : findOrCreate(db, targetKey, List);
  const position = startOf(source, from, 1);
  const element = source.at(position).copy();
  source.deleteRange(position, position + 1);
  pushTo(target, to, element);
  changes.record("list", to.pushEvent, targetKey, 0);
  changes.record("list", from.popEvent, sourceKey);
  removeIfEmpty(call, sourceKey, source);
  reply.bulk(element);
}
