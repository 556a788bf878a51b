import { SortedSet } from "../../store/sorted-set/sorted-set.ts";
import { removeIfEmpty, storeResult } from "../support/collections.ts";
import { command, type CommandDefinition } from "../table/command.ts";
import { firstKey, keyAt } from "../table/key-specs.ts";
import { intervalAt, type Measure } from "./intervals.ts";
import { type RangeForm, rangeQuery } from "./range-query.ts";
import { replyRange } from "./scores.ts";

export const zrange = listing(
  "Returns the members in a range of ranks, scores or names.",
  "key start stop [BYSCORE | BYLEX] [REV] [LIMIT offset count] [WITHSCORES]",
  {},
);

export const zrevrange = listing(
  "Returns the members in a range of ranks, counted from the highest score.",
  "key start stop [WITHSCORES]",
  { by: "rank", backwards: true },
);

export const zrangebyscore = listing(
  "Returns the members in a range of scores.",
  "key min max [WITHSCORES] [LIMIT offset count]",
  { by: "score", backwards: false },
);

export const zrevrangebyscore = listing(
  "Returns the members in a range of scores, highest first.",
  "key max min [WITHSCORES] [LIMIT offset count]",
  { by: "score", backwards: true },
);

export const zrangebylex = listing(
  "Returns the members in a range of names.",
  "key min max [LIMIT offset count]",
  { by: "lex", backwards: false },
);

export const zrevrangebylex = listing(
  "Returns the members in a range of names, last first.",
  "key max min [LIMIT offset count]",
  { by: "lex", backwards: true },
);

export const zrangestore = command({
  summary: "Stores the members in a range of ranks, scores or names.",
  syntax: "destination source min max [BYSCORE | BYLEX] [REV] [LIMIT offset count]",
  arity: -5,
  flags: ["write", "denyoom"],
  keys: [firstKey("overwrite"), keyAt(2, "read")],
  run(call) {
    const { db, args } = call;
    const { select } = rangeQuery(args, { stores: true });
    const source = db.find(args.at(2), SortedSet);
    storeResult(call, args.at(1), SortedSet, "zset", "zrangestore", (result) => {
      if (source === undefined) return;
      const { start, end } = select(source);
      result.reserve(end - start);
      source.range(start, end, false, (member, score) => result.set(member, score));
    });
  },
});

export const zcount = counting("Counts the members in a range of scores.", "score");
export const zlexcount = counting("Counts the members in a range of names.", "lex");
export const zremrangebyrank = removing("Removes the members in a range of ranks.", "rank");
export const zremrangebyscore = removing("Removes the members in a range of scores.", "score");
export const zremrangebylex = removing("Removes the members in a range of names.", "lex");

function listing(summary: string, syntax: string, form: RangeForm): CommandDefinition {
  return command({
    summary,
    syntax,
    arity: -4,
    flags: ["readonly"],
    keys: firstKey("read"),
    run({ db, args, reply }) {
      const query = rangeQuery(args, form);
      const zset = db.find(args.at(1), SortedSet);
      if (zset === undefined) reply.array(0);
      else replyRange(reply, zset, query.select(zset), query);
    },
  });
}

function counting(summary: string, by: Measure): CommandDefinition {
  return command({
    summary,
    syntax: "key min max",
    arity: 4,
    flags: ["readonly", "fast"],
    keys: firstKey("read"),
    run({ db, args, reply }) {
      const select = intervalAt(args, 2, by);
      const zset = db.find(args.at(1), SortedSet);
      const span = zset && select(zset);
      reply.integer(span === undefined ? 0 : span.end - span.start);
    },
  });
}

function removing(summary: string, by: Measure): CommandDefinition {
  return command({
    summary,
    syntax: "key min max",
    arity: 4,
    flags: ["write"],
    keys: firstKey("delete"),
    run(call) {
      const { db, args, reply, changes } = call;
      const select = intervalAt(args, 2, by);
      const zset = db.findForWrite(args.at(1), SortedSet);
      if (zset === undefined) return reply.integer(0);
      const { start, end } = select(zset);
      zset.deleteRange(start, end);
      if (end > start) changes.record("zset", call.command.name, args.at(1), end - start);
      removeIfEmpty(call, args.at(1), zset);
      reply.integer(end - start);
    },
  });
}
