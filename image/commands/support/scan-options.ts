import type { Args } from "../../protocol/args.ts";
import { CommandError, syntaxError } from "../../protocol/errors.ts";
import { globMatches } from "../../protocol/glob.ts";
import type { Slice } from "../../protocol/slice.ts";

export interface ScanOptions {
  readonly count: number;
  readonly type: string | undefined;
  matches(name: Slice): boolean;
}

/** Any unsigned 64-bit number. One that we never gave out just ends the scan. */
export function scanCursor(args: Args, index: number): number {
  const text = args.text(index);
  const isValid = /^[+-]?\d{1,20}$|^$/.test(text) && BigInt(text.replace("-", "")) < 2n ** 64n;
  if (!isValid) throw new CommandError("ERR invalid cursor");
  return Number(BigInt.asUintN(64, BigInt(text)));
}

/** The options of the SCAN family. Only SCAN itself takes TYPE. */
export function scanOptions(args: Args, start: number, takesType = false): ScanOptions {
  let count = 10;
  let type: string | undefined;
  let pattern: Slice | undefined;
  for (let at = start; at < args.count; at += 2) {
    if (at + 1 === args.count) throw syntaxError;
    if (args.is(at, "count")) count = args.integer(at + 1);
    else if (args.is(at, "match")) pattern = args.at(at + 1);
    else if (takesType && args.is(at, "type")) type = args.keyword(at + 1);
    else throw syntaxError;
    if (count < 1) throw syntaxError;
  }
  return { count, type, matches: matcherFor(pattern) };
}

export function matcherFor(pattern: Slice | undefined): (name: Slice) => boolean {
  return pattern === undefined || pattern.is("*")
    ? () => true
    : (name) => globMatches(pattern, name);
}
