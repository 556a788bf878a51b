import { Args, type Argument } from "../../protocol/args.ts";
import { syntaxError } from "../../protocol/errors.ts";
import type { Slice } from "../../protocol/slice.ts";
import { distanceBetween } from "../../store/geo/area.ts";
import { geohashText, type Position, positionOf, scoreAt } from "../../store/geo/geohash.ts";
import { SortedSet } from "../../store/sorted-set/sorted-set.ts";
import { addScored } from "../sorted-sets/add.ts";
import { command } from "../table/command.ts";
import { firstKey } from "../table/key-specs.ts";
import { positionAt, replyDistance, replyPosition, unitAt } from "./measures.ts";

export const geoadd = command({
  summary: "Adds places to a sorted set, each with its position as its score.",
  syntax: "key [NX | XX] [CH] longitude latitude member [longitude latitude member ...]",
  arity: -5,
  flags: ["write", "denyoom"],
  keys: firstKey("update"),
  run(call) {
    const { args, changes } = call;
    let at = 2;
    while (args.is(at, "nx") || args.is(at, "xx") || args.is(at, "ch")) at++;
    const given = (option: string): boolean => args.rest(2, at).some((word) => word.is(option));
    if ((args.count - at) % 3 !== 0 || (given("nx") && given("xx"))) throw syntaxError;
    const zadd: Argument[] = ["zadd", ...args.rest(1, at)];
    for (; at < args.count; at += 3)
      zadd.push(String(scoreAt(positionAt(args, at))), args.at(at + 2));
    addScored(call, Args.of(zadd));
    if (changes.verbatim) changes.replicateAsList(zadd);
  },
});

export const geopos = command({
  summary: "Returns the longitude and latitude of places.",
  syntax: "key [member ...]",
  arity: -2,
  flags: ["readonly"],
  keys: firstKey("read"),
  run({ db, args, reply }) {
    const zset = db.find(args.at(1), SortedSet);
    reply.array(args.count - 2);
    for (const member of args.rest(2)) {
      const position = locate(zset, member);
      if (position === undefined) reply.nullArray();
      else replyPosition(reply, position);
    }
  },
});

export const geohash = command({
  summary: "Returns the positions of places as standard geohashes.",
  syntax: "key [member ...]",
  arity: -2,
  flags: ["readonly"],
  keys: firstKey("read"),
  run({ db, args, reply }) {
    const zset = db.find(args.at(1), SortedSet);
    const positions = args.rest(2).map((member) => locate(zset, member));
    reply.value(positions.map((position) => (position ? geohashText(position) : null)));
  },
});

export const geodist = command({
  summary: "Returns the distance between two places.",
  syntax: "key member1 member2 [M | KM | FT | MI]",
  arity: -4,
  flags: ["readonly"],
  keys: firstKey("read"),
  run({ db, args, reply }) {
    if (args.count > 5) throw syntaxError;
    const unit = args.count === 5 ? unitAt(args, 4) : 1;
    const zset = db.find(args.at(1), SortedSet);
    const from = locate(zset, args.at(2));
    const to = locate(zset, args.at(3));
    if (from === undefined || to === undefined) return reply.null();
    replyDistance(reply, distanceBetween(from, to) / unit);
  },
});

export function locate(zset: SortedSet | undefined, member: Slice): Position | undefined {
  const score = zset?.score(member);
  return score === undefined ? undefined : positionOf(score);
}
