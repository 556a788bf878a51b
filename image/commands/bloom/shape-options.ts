import type { Args } from "../../protocol/args.ts";
import { CommandError, syntaxError, wrongArity } from "../../protocol/errors.ts";
import type { FilterShape } from "../../store/sketch/bloom-filter.ts";

// The defaults and the error texts are RedisBloom's, some of which have no code.
export const DEFAULT_SHAPE: FilterShape = { errorRate: 0.01, capacity: 100, expansion: 2 };

export interface InsertOptions {
  /** Undefined if the filter must exist. */
  readonly shape: FilterShape | undefined;
  readonly firstItem: number;
}

export function reserveOptions(args: Args): FilterShape {
  if (args.count > 7) throw wrongArity("bf.reserve");
  const errorRate = args.double(2, "ERR bad error rate");
  if (errorRate <= 0 || errorRate >= 1) throw new CommandError("ERR (0 < error rate range < 1) ");
  const capacity = args.integer(3, "ERR bad capacity");
  if (capacity < 1) throw new CommandError("ERR (capacity should be larger than 0)");
  let scales = true;
  let expansion: number | undefined;
  for (let at = 4; at < args.count; at++) {
    if (args.is(at, "nonscaling")) scales = false;
    else if (!args.is(at, "expansion")) throw syntaxError;
    else if (++at === args.count) throw new CommandError("ERR no expansion");
    else expansion = args.integerBetween(at, 0, Number.MAX_SAFE_INTEGER, "ERR bad expansion");
  }
  if (!scales && expansion) throw new CommandError("Nonscaling filters cannot expand");
  return { errorRate, capacity, expansion: scales ? (expansion ?? DEFAULT_SHAPE.expansion) : 0 };
}

export function insertOptions(args: Args): InsertOptions {
  let { errorRate, capacity, expansion } = DEFAULT_SHAPE;
  let creates = true;
  let scales = true;
  let at = 2;
  for (; at + 1 < args.count && !args.is(at, "items"); at++) {
    if (args.is(at, "error")) errorRate = args.double(++at, "Bad error rate");
    else if (args.is(at, "capacity")) capacity = args.integer(++at, "Bad capacity");
    else if (args.is(at, "expansion")) expansion = args.integer(++at, "Bad expansion");
    else if (args.is(at, "nocreate")) creates = false;
    else if (args.is(at, "nonscaling")) scales = false;
    else throw new CommandError("Unknown argument received");
  }
  if (at + 1 >= args.count) throw wrongArity("bf.insert");
  const hasSoundExpansion = expansion >= 0 && Number.isSafeInteger(expansion);
  if (errorRate <= 0 || errorRate >= 1 || capacity < 1 || !hasSoundExpansion) {
    throw new CommandError("Bad argument received");
  }
  const shape = { errorRate, capacity, expansion: scales ? expansion : 0 };
  return { shape: creates ? shape : undefined, firstItem: at + 1 };
}
