import { List } from "../../store/list/list.ts";
import { create } from "../support/collections.ts";
import { command, type CommandDefinition } from "../table/command.ts";
import { firstKey } from "../table/key-specs.ts";
import { type End, HEAD, pushTo, TAIL } from "./ends.ts";

export const lpush = push("Adds elements to the head of a list.", HEAD, true);
export const rpush = push("Adds elements to the tail of a list.", TAIL, true);
export const lpushx = push("Adds elements to the head of a list, if it exists.", HEAD, false);
export const rpushx = push("Adds elements to the tail of a list, if it exists.", TAIL, false);

function push(summary: string, end: End, creates: boolean): CommandDefinition {
  return command({
    summary,
    syntax: "key element [element ...]",
    arity: -3,
    flags: ["write", "denyoom", "fast"],
    keys: firstKey("insert"),
    run({ db, args, reply, changes }) {
      const key = args.at(1);
      const found = db.findForWrite(key, List);
      if (found === undefined && !creates) return reply.integer(0);
      const list = found ?? create(db, key, List);
      for (let at = 2; at < args.count; at++) pushTo(list, end, args.at(at));
      changes.record("list", end.pushEvent, key, args.count - 2);
      reply.integer(list.size);
    },
  });
}
