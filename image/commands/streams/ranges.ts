import { syntaxError } from "../../protocol/errors.ts";
import { Stream } from "../../store/stream/stream.ts";
import { command, type CommandDefinition } from "../table/command.ts";
import { firstKey } from "../table/key-specs.ts";
import { intervalEnd, intervalStart } from "./id-arguments.ts";
import { replyEntries } from "./replies.ts";

export const xlen = command({
  summary: "Counts the entries of a stream.",
  arity: 2,
  flags: ["readonly", "fast"],
  keys: firstKey("inspect"),
  run({ db, args, reply }) {
    reply.integer(db.find(args.at(1), Stream)?.length ?? 0);
  },
});

export const xrange = rangeCommand(false);
export const xrevrange = rangeCommand(true);

function rangeCommand(reversed: boolean): CommandDefinition {
  return command({
    summary: `Returns the entries between two IDs, ${reversed ? "newest" : "oldest"} first.`,
    syntax: `key ${reversed ? "end start" : "start end"} [COUNT count]`,
    arity: -4,
    flags: ["readonly"],
    keys: firstKey("read"),
    run({ db, args, reply }) {
      const start = intervalStart(args.at(reversed ? 3 : 2));
      const end = intervalEnd(args.at(reversed ? 2 : 3));
      let limit = Infinity;
      for (let at = 4; at < args.count; at += 2) {
        if (!args.is(at, "count") || at + 1 === args.count) throw syntaxError;
        limit = args.integer(at + 1);
      }
      const stream = db.find(args.at(1), Stream);
      if (stream === undefined) return reply.array(0);
      if (limit <= 0) return reply.nullArray();
      const range = reversed ? stream.reverseRange(start, end) : stream.range(start, end);
      replyEntries(reply, range, limit);
    },
  });
}
