import type { Args } from "../../protocol/args.ts";
import { CommandError, syntaxError } from "../../protocol/errors.ts";
import type { Slice } from "../../protocol/slice.ts";
import { List } from "../../store/list/list.ts";
import { removeIfEmpty } from "../support/collections.ts";
import { command } from "../table/command.ts";
import { firstKey } from "../table/key-specs.ts";

interface Search {
  /** Which match is the first to be wanted. If negative, they are counted from the tail. */
  rank: number;
  /** Undefined asks for one position, and not for a list of them. */
  count: number | undefined;
  maxCompared: number;
}

const zeroRank = new CommandError(
  "ERR RANK can't be zero: use 1 to start from the first match, 2 from the second ... " +
    "or use negative to start from the end of the list",
);

export const lpos = command({
  summary: "Finds where an element stands in a list.",
  syntax: "key element [RANK rank] [COUNT count] [MAXLEN length]",
  arity: -3,
  flags: ["readonly"],
  keys: firstKey("read"),
  run({ db, args, reply }) {
    const search = searchOptions(args);
    const list = db.find(args.at(1), List);
    const positions = list === undefined ? [] : findPositions(list, args.at(2), search);
    reply.value(search.count === undefined ? (positions.at(0) ?? null) : positions);
  },
});

export const linsert = command({
  summary: "Adds an element to a list, next to another.",
  syntax: "key BEFORE | AFTER pivot element",
  arity: 5,
  flags: ["write", "denyoom"],
  keys: firstKey("insert"),
  run({ db, args, reply, changes }) {
    const isAfter = args.is(2, "after");
    if (!isAfter && !args.is(2, "before")) throw syntaxError;
    const list = db.findForWrite(args.at(1), List);
    if (list === undefined) return reply.integer(0);
    const pivot = findPositions(list, args.at(3), firstMatch()).at(0);
    if (pivot === undefined) return reply.integer(-1);
    list.insert(isAfter ? pivot + 1 : pivot, args.at(4));
    changes.record("list", "linsert", args.at(1));
    reply.integer(list.size);
  },
});

export const lrem = command({
  summary: "Removes copies of an element from a list.",
  syntax: "key count element",
  arity: 4,
  flags: ["write"],
  keys: firstKey("delete"),
  run(call) {
    const { db, args, reply, changes } = call;
    const count = args.integer(2);
    const list = db.findForWrite(args.at(1), List);
    if (list === undefined) return reply.integer(0);
    const removed = list.deleteCopies(args.at(3), Math.abs(count) || Infinity, count < 0);
    if (removed > 0) changes.record("list", "lrem", args.at(1), removed);
    removeIfEmpty(call, args.at(1), list);
    reply.integer(removed);
  },
});

function firstMatch(): Search {
  return { rank: 1, count: undefined, maxCompared: Infinity };
}

function searchOptions(args: Args): Search {
  const search = firstMatch();
  for (let at = 3; at < args.count; at += 2) {
    if (at + 1 === args.count) throw syntaxError;
    if (args.is(at, "rank")) {
      search.rank = args.integer(at + 1);
      if (search.rank === 0) throw zeroRank;
    } else if (args.is(at, "count")) {
      search.count = args.nonNegative(at + 1, "ERR COUNT can't be negative") || Infinity;
    } else if (args.is(at, "maxlen")) {
      search.maxCompared = args.nonNegative(at + 1, "ERR MAXLEN can't be negative") || Infinity;
    } else {
      throw syntaxError;
    }
  }
  return search;
}

function findPositions(list: List, wanted: Slice, search: Search): number[] {
  const { size } = list;
  const backwards = search.rank < 0;
  const positions: number[] = [];
  let skipped = Math.abs(search.rank) - 1;
  let compared = 0;
  list.range(0, size, backwards, (element) => {
    if (element.equals(wanted) && skipped-- <= 0) {
      positions.push(backwards ? size - 1 - compared : compared);
    }
    return ++compared < search.maxCompared && positions.length < (search.count ?? 1);
  });
  return positions;
}
