import type { Args } from "../../protocol/args.ts";
import { CommandError, syntaxError, wrongType } from "../../protocol/errors.ts";
import type { Call } from "../../server/call.ts";
import { SetValue } from "../../store/set/set-value.ts";
import { SortedSet } from "../../store/sorted-set/sorted-set.ts";
import { storeResult, withScratch } from "../support/collections.ts";
import { countShared, overlapLimit } from "../support/overlap.ts";
import { command, type CommandDefinition } from "../table/command.ts";
import { countedKeys, firstKey } from "../table/key-specs.ts";
import {
  type Aggregate,
  AGGREGATES,
  intersect,
  type Operation,
  smallestFirst,
  Source,
  subtract,
  sum,
  unite,
} from "./operations.ts";
import { replyRange } from "./scores.ts";

interface Options {
  readonly join: Aggregate;
  readonly withScores: boolean;
}

export const zunion = replying("Returns the union of sorted sets.", unite);
export const zinter = replying("Returns the intersection of sorted sets.", intersect);
export const zdiff = replying("Returns the difference of sorted sets.", subtract);
export const zunionstore = storing("Stores the union of sorted sets.", unite);
export const zinterstore = storing("Stores the intersection of sorted sets.", intersect);
export const zdiffstore = storing("Stores the difference of sorted sets.", subtract);

export const zintercard = command({
  summary: "Counts the members that all of some sorted sets have.",
  syntax: "numkeys key [key ...] [LIMIT limit]",
  arity: -3,
  flags: ["readonly"],
  keys: countedKeys(1, "read"),
  run(call) {
    const [smallest, ...others] = smallestFirst(findSources(call, 1));
    const limit = overlapLimit(call.args, 3 + others.length);
    const count = countShared(smallest.members, limit, (member) =>
      others.every((source) => source.score(member) !== undefined),
    );
    call.reply.integer(count);
  },
});

function replying(summary: string, operate: Operation): CommandDefinition {
  return command({
    summary,
    syntax: `${sourcesSyntax(operate)} [WITHSCORES]`,
    arity: -3,
    flags: ["readonly"],
    keys: countedKeys(1, "read"),
    run(call) {
      const sources = findSources(call, 1);
      const options = readOptions(call.args, sources, operate, false);
      withScratch(call, SortedSet, (result) => {
        result.reserve(Infinity);
        operate(sources, result, options.join);
        replyRange(call.reply, result, { start: 0, end: result.size }, options);
      });
    },
  });
}

function storing(summary: string, operate: Operation): CommandDefinition {
  return command({
    summary,
    syntax: `destination ${sourcesSyntax(operate)}`,
    arity: -4,
    flags: ["write", "denyoom"],
    keys: [firstKey("overwrite"), countedKeys(2, "read")],
    run(call) {
      const sources = findSources(call, 2);
      const { join } = readOptions(call.args, sources, operate, true);
      storeResult(call, call.args.at(1), SortedSet, "zset", call.command.name, (result) =>
        operate(sources, result, join),
      );
    },
  });
}

function sourcesSyntax(operate: Operation): string {
  const weighing = " [WEIGHTS weight [weight ...]] [AGGREGATE SUM | MIN | MAX]";
  return `numkeys key [key ...]${operate === subtract ? "" : weighing}`;
}

function findSources({ db, args, command }: Call, countIndex: number): Source[] {
  const count = args.integer(countIndex);
  if (count < 1) {
    throw new CommandError(`ERR at least 1 input key is needed for '${command.name}' command`);
  }
  if (countIndex + count >= args.count) throw syntaxError;
  return args.rest(countIndex + 1, countIndex + 1 + count).map((key) => {
    const entry = db.entry(key);
    if (entry === undefined) return new Source(undefined);
    if (entry.type === SortedSet.type) return new Source(SortedSet.open(entry));
    if (entry.type === SetValue.type) return new Source(SetValue.open(entry));
    throw wrongType;
  });
}

/** It gives the sources their weights. */
function readOptions(args: Args, sources: Source[], operate: Operation, stores: boolean): Options {
  const weighs = operate !== subtract;
  let join: Aggregate | undefined = sum;
  let withScores = false;
  for (let at = (stores ? 3 : 2) + sources.length; at < args.count; at++) {
    if (weighs && args.is(at, "weights") && at + sources.length < args.count) {
      for (const source of sources) {
        source.weight = args.double(++at, "ERR weight value is not a float");
      }
    } else if (weighs && args.is(at, "aggregate") && at + 1 < args.count) {
      join = AGGREGATES.get(args.keyword(++at));
      if (join === undefined) throw syntaxError;
    } else if (!stores && args.is(at, "withscores")) {
      withScores = true;
    } else {
      throw syntaxError;
    }
  }
  return { join, withScores };
}
