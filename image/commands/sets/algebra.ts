import { CommandError } from "../../protocol/errors.ts";
import type { Call } from "../../server/call.ts";
import { SetValue } from "../../store/set/set-value.ts";
import { storeResult, withScratch } from "../support/collections.ts";
import { countShared, overlapLimit } from "../support/overlap.ts";
import { keyCountAt } from "../support/popping.ts";
import { command, type CommandDefinition } from "../table/command.ts";
import { countedKeys, firstKey, keysFrom, type KeyUse } from "../table/key-specs.ts";

/** Undefined stands for a key that is absent. */
type Sources = readonly (SetValue | undefined)[];
type Operation = (sources: Sources, result: SetValue) => void;

export const sinter = replying("Returns the members that all of some sets have.", intersect);
export const sunion = replying("Returns the members that any of some sets has.", unite);
export const sdiff = replying("Returns the members of a set that some others lack.", subtract);
export const sinterstore = storing("Stores the intersection of sets.", intersect, "update");
export const sunionstore = storing("Stores the union of sets.", unite, "overwrite");
export const sdiffstore = storing("Stores the difference of sets.", subtract, "overwrite");

export const sintercard = command({
  summary: "Counts the members that all of some sets have.",
  syntax: "numkeys key [key ...] [LIMIT limit]",
  arity: -3,
  flags: ["readonly"],
  keys: countedKeys(1, "read"),
  run(call) {
    const { args, reply } = call;
    const end = 2 + keyCountAt(args, 1);
    if (end > args.count) {
      throw new CommandError("ERR Number of keys can't be greater than number of args");
    }
    const limit = overlapLimit(args, end);
    const [smallest, ...others] = smallestFirst(findSources(call, 2, end));
    reply.integer(
      countShared(smallest, limit, (member) => others.every((set) => set?.has(member))),
    );
  },
});

function replying(summary: string, operate: Operation): CommandDefinition {
  return command({
    summary,
    syntax: "key [key ...]",
    arity: -2,
    flags: ["readonly"],
    tips: ["nondeterministic_output_order"],
    keys: keysFrom(1, "read"),
    run(call) {
      const sources = findSources(call, 1);
      withScratch(call, SetValue, (result) => {
        operate(sources, result);
        call.reply.set(result.size);
        result.forEach((member) => call.reply.bulk(member));
      });
    },
  });
}

function storing(summary: string, operate: Operation, use: KeyUse): CommandDefinition {
  return command({
    summary,
    syntax: "destination key [key ...]",
    arity: -3,
    flags: ["write", "denyoom"],
    keys: [firstKey(use), keysFrom(2, "read")],
    run(call) {
      const sources = findSources(call, 2);
      storeResult(call, call.args.at(1), SetValue, "set", call.command.name, (result) =>
        operate(sources, result),
      );
    },
  });
}

function findSources({ db, args }: Call, start: number, end = args.count): Sources {
  return args.rest(start, end).map((key) => db.find(key, SetValue));
}

function smallestFirst(sources: Sources): Sources {
  if (sources.includes(undefined)) return [];
  return sources.toSorted((left, right) => left!.size - right!.size);
}

function intersect(sources: Sources, result: SetValue): void {
  const [smallest, ...others] = smallestFirst(sources);
  smallest?.forEach((member) => {
    if (others.every((set) => set?.has(member))) result.add(member);
  });
}

function unite(sources: Sources, result: SetValue): void {
  for (const set of sources) set?.forEach((member) => result.add(member));
}

function subtract([first, ...others]: Sources, result: SetValue): void {
  if (first === undefined) return;
  // A set smaller than the first is cheaper to walk once than to ask about every member.
  const { size } = first;
  const asked = others.filter((set) => set !== undefined && set.size >= size);
  first.forEach((member) => {
    if (!asked.some((set) => set?.has(member))) result.add(member);
  });
  for (const set of others) {
    if (set !== undefined && set.size < size) set.forEach((member) => result.delete(member));
  }
}
