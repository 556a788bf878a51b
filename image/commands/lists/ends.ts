import type { Args } from "../../protocol/args.ts";
import { syntaxError } from "../../protocol/errors.ts";
import type { Slice } from "../../protocol/slice.ts";
import type { List } from "../../store/list/list.ts";

/** One end of a list, with the names of the commands and events that act on it. */
export interface End {
  readonly isHead: boolean;
  readonly pushEvent: string;
  readonly popEvent: string;
  readonly popCommand: string;
}

export const HEAD: End = { isHead: true, pushEvent: "lpush", popEvent: "lpop", popCommand: "LPOP" };
export const TAIL: End = {
  isHead: false,
  pushEvent: "rpush",
  popEvent: "rpop",
  popCommand: "RPOP",
};

export function endAt(args: Args, index: number): End {
  if (args.is(index, "left")) return HEAD;
  if (args.is(index, "right")) return TAIL;
  throw syntaxError;
}

export function pushTo(list: List, end: End, element: Slice): void {
  list.insert(end.isHead ? 0 : list.size, element);
}

/** Where the `count` elements at an end begin. */
export function startOf(list: List, end: End, count: number): number {
  return end.isHead ? 0 : list.size - count;
}
