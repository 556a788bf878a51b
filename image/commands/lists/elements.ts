import { CommandError, noSuchKey } from "../../protocol/errors.ts";
import { List } from "../../store/list/list.ts";
import { removeIfEmpty, spanOf } from "../support/collections.ts";
import { command } from "../table/command.ts";
import { firstKey } from "../table/key-specs.ts";

export const llen = command({
  summary: "Counts the elements of a list.",
  arity: 2,
  flags: ["readonly", "fast"],
  keys: firstKey("inspect"),
  run({ db, args, reply }) {
    reply.integer(db.find(args.at(1), List)?.size ?? 0);
  },
});

export const lindex = command({
  summary: "Returns the element at an index of a list.",
  arity: 3,
  flags: ["readonly"],
  keys: firstKey("read"),
  run({ db, args, reply }) {
    const list = db.find(args.at(1), List);
    if (list === undefined) return reply.null();
    const position = positionOf(args.integer(2), list);
    reply.bulkOrNull(position === undefined ? undefined : list.at(position));
  },
});

export const lrange = command({
  summary: "Returns the elements of a list between two indexes.",
  arity: 4,
  flags: ["readonly"],
  keys: firstKey("read"),
  run({ db, args, reply }) {
    const first = args.integer(2);
    const last = args.integer(3);
    const list = db.find(args.at(1), List);
    const { start, end } = spanOf(first, last, list?.size ?? 0);
    reply.array(end - start);
    list?.range(start, end, false, (element) => reply.bulk(element));
  },
});

export const lset = command({
  summary: "Replaces the element at an index of a list.",
  arity: 4,
  flags: ["write", "denyoom"],
  keys: firstKey("update"),
  run({ db, args, reply, changes }) {
    const list = db.findForWrite(args.at(1), List);
    if (list === undefined) throw noSuchKey;
    const position = positionOf(args.integer(2), list);
    if (position === undefined) throw new CommandError("ERR index out of range");
    list.set(position, args.at(3));
    changes.record("list", "lset", args.at(1));
    reply.ok();
  },
});

export const ltrim = command({
  summary: "Keeps only the elements of a list between two indexes.",
  arity: 4,
  flags: ["write"],
  keys: firstKey("delete"),
  run(call) {
    const { db, args, reply, changes } = call;
    const first = args.integer(2);
    const last = args.integer(3);
    const list = db.findForWrite(args.at(1), List);
    if (list === undefined) return reply.ok();
    const { size } = list;
    const { start, end } = spanOf(first, last, size);
    list.deleteRange(end, size);
    list.deleteRange(0, start);
    changes.record("list", "ltrim", args.at(1), size - list.size);
    removeIfEmpty(call, args.at(1), list);
    reply.ok();
  },
});

function positionOf(index: number, { size }: List): number | undefined {
  const position = index < 0 ? size + index : index;
  return position >= 0 && position < size ? position : undefined;
}
