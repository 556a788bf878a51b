import type { Args } from "../../protocol/args.ts";
import { syntaxError } from "../../protocol/errors.ts";
import type { Slice } from "../../protocol/slice.ts";
import type { Collection } from "../../store/members/collection.ts";

/** Reads the `[LIMIT limit]` of SINTERCARD and ZINTERCARD. */
export function overlapLimit(args: Args, start: number): number {
  let limit = Infinity;
  for (let at = start; at < args.count; at += 2) {
    if (!args.is(at, "limit") || at + 1 === args.count) throw syntaxError;
    limit = args.nonNegative(at + 1, "ERR LIMIT can't be negative") || Infinity;
  }
  return limit;
}

/** Counts the members that pass a test, and stops soon after the limit. */
export function countShared(
  collection: Collection<unknown> | undefined,
  limit: number,
  isShared: (member: Slice) => boolean,
): number {
  if (collection === undefined) return 0;
  let count = 0;
  let cursor = 0;
  do {
    cursor = collection.readPart(cursor, (member) => {
      if (count < limit && isShared(member)) count++;
    });
  } while (cursor !== 0 && count < limit);
  return count;
}
