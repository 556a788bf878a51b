import type { Args } from "../protocol/args.ts";
import { CommandError, syntaxError } from "../protocol/errors.ts";
import type { ReplyValue } from "../protocol/reply.ts";
import { Slice } from "../protocol/slice.ts";
import type { Entry } from "../store/entry.ts";
import { commonSubsequence, type Match } from "../store/string/common-subsequence.ts";
import { StringValue } from "../store/string/string-value.ts";
import { command } from "./table/command.ts";
import { keysFrom } from "./table/key-specs.ts";

/** What Redis's table takes for each pair of bytes. Ours is smaller, but the limit bounds time too. */
const CELL_BYTES = 4;

interface Options {
  len: boolean;
  idx: boolean;
  withmatchlen: boolean;
  minMatchLength: number;
}

export const lcs = command({
  summary: "Finds the longest common subsequence of two strings.",
  syntax: "key1 key2 [LEN] [IDX] [MINMATCHLEN length] [WITHMATCHLEN]",
  arity: -3,
  flags: ["readonly"],
  keys: keysFrom(1, "read", { last: 1 }),
  run({ db, args, reply, server }) {
    const [left, right] = [db.entry(args.at(1)), db.entry(args.at(2))].map(bytesOf);
    const options = lcsOptions(args);
    if (
      (left.length + 1) * (right.length + 1) * CELL_BYTES >
      server.settings["proto-max-bulk-len"]
    ) {
      throw new CommandError(
        "ERR Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len",
      );
    }
    const matches = commonSubsequence(left, right);
    const len = matches.reduce((total, match) => total + match.length, 0);
    if (options.len) return reply.integer(len);
    if (options.idx) return reply.value({ matches: describe(matches, options), len });
    const runs = matches.map(({ leftStart, length }) =>
      left.subarray(leftStart, leftStart + length),
    );
    reply.bulk(new Slice(Buffer.concat(runs.reverse())));
  },
});

function bytesOf(entry: Entry | undefined): Buffer {
  if (entry === undefined) return Buffer.alloc(0);
  if (entry.type === StringValue.type) return StringValue.open(entry).slice.view();
  throw new CommandError("ERR The specified keys must contain string values");
}

function lcsOptions(args: Args): Options {
  const options = { len: false, idx: false, withmatchlen: false, minMatchLength: 0 };
  for (let at = 3; at < args.count; at++) {
    const option = args.keyword(at);
    if (option === "len" || option === "idx" || option === "withmatchlen") options[option] = true;
    else if (option !== "minmatchlen" || at + 1 === args.count) throw syntaxError;
    else options.minMatchLength = args.integer(++at);
  }
  if (options.len && options.idx) {
    throw new CommandError("ERR If you want both the length and indexes, please just use IDX.");
  }
  return options;
}

function describe(matches: readonly Match[], options: Options): ReplyValue {
  return matches
    .filter(({ length }) => length >= options.minMatchLength)
    .map(({ leftStart, rightStart, length }) => {
      const ranges = [leftStart, rightStart].map((start) => [start, start + length - 1]);
      return options.withmatchlen ? [...ranges, length] : ranges;
    });
}
