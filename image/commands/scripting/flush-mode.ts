import type { Args } from "../../protocol/args.ts";

/** Dropping an interpreter frees all of it at once, so the two modes do the same. */
export function hasFlushMode(args: Args): boolean {
  return args.count === 2 || (args.count === 3 && (args.is(2, "sync") || args.is(2, "async")));
}
