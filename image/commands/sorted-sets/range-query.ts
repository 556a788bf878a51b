import type { Args } from "../../protocol/args.ts";
import { CommandError, syntaxError } from "../../protocol/errors.ts";
import type { Span } from "../support/collections.ts";
import { type Interval, intervalAt, type Measure } from "./intervals.ts";

/** What a command's name settles. Its options may choose the rest. */
export interface RangeForm {
  readonly by?: Measure;
  readonly backwards?: boolean;
  readonly stores?: boolean;
}

export interface RangeQuery {
  readonly select: Interval;
  readonly backwards: boolean;
  readonly withScores: boolean;
}

const limitNeedsMeasure = new CommandError(
  "ERR syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX",
);
const lexHasNoScores = new CommandError(
  "ERR syntax error, WITHSCORES not supported in combination with BYLEX",
);

/** Reads the limits and options of ZRANGE and its relatives. */
export function rangeQuery(args: Args, form: RangeForm): RangeQuery {
  const limitsIndex = form.stores ? 3 : 2;
  let { by, backwards } = form;
  let withScores = false;
  let offset = 0;
  let count = -1;
  for (let at = limitsIndex + 2; at < args.count; at++) {
    if (!form.stores && args.is(at, "withscores")) withScores = true;
    else if (backwards === undefined && args.is(at, "rev")) backwards = true;
    else if (by === undefined && args.is(at, "byscore")) by = "score";
    else if (by === undefined && args.is(at, "bylex")) by = "lex";
    else if (args.is(at, "limit") && at + 2 < args.count) {
      offset = args.integer(++at);
      count = args.integer(++at);
    } else throw syntaxError;
  }
  by ??= "rank";
  if (by === "rank" && count !== -1) throw limitNeedsMeasure;
  if (by === "lex" && withScores) throw lexHasNoScores;
  const isReversed = backwards ?? false;
  const interval = intervalAt(args, limitsIndex, by, isReversed);
  const select: Interval =
    by === "rank" ? interval : (zset) => pageOf(interval(zset), offset, count, isReversed);
  return { select, backwards: isReversed, withScores };
}

/** A negative offset leaves nothing, and a negative count takes all that is left. */
function pageOf({ start, end }: Span, offset: number, count: number, backwards: boolean): Span {
  const left = end - start - offset;
  if (offset < 0 || left <= 0) return { start, end: start };
  const size = count < 0 ? left : Math.min(count, left);
  const first = backwards ? end - offset - size : start + offset;
  return { start: first, end: first + size };
}
