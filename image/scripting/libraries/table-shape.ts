import { Type } from "../lua/c-api.ts";
import type { Stack } from "../lua/stack.ts";

export interface TableShape {
  readonly count: number;
  /** The highest key if all of them are positive integers, and otherwise undefined. */
  readonly highest: number | undefined;
}

/** What an encoder needs to choose between an array and a map. The index must be absolute. */
export function shapeOf(stack: Stack, table: number): TableShape {
  let count = 0;
  let highest: number | undefined = 0;
  for (stack.pushNil(); stack.pushNextPair(table); stack.pop()) {
    const key = stack.type(-2) === Type.number ? stack.number(-2) : 0;
    count++;
    if (key < 1 || !Number.isInteger(key)) highest = undefined;
    else if (highest !== undefined) highest = Math.max(highest, key);
  }
  return { count, highest };
}
