import { formatDouble } from "../../protocol/floats.ts";
import { SortedSet } from "../../store/sorted-set/sorted-set.ts";
import { deleteMembers } from "../support/collections.ts";
import { memberScan } from "../support/member-scan.ts";
import { replyRandomMembers } from "../support/random-members.ts";
import { command } from "../table/command.ts";
import { firstKey } from "../table/key-specs.ts";
import { writeScore } from "./scores.ts";

export const zcard = command({
  summary: "Counts the members of a sorted set.",
  arity: 2,
  flags: ["readonly", "fast"],
  keys: firstKey("inspect"),
  run({ db, args, reply }) {
    reply.integer(db.find(args.at(1), SortedSet)?.size ?? 0);
  },
});

export const zscore = command({
  summary: "Returns the score of a member.",
  arity: 3,
  flags: ["readonly", "fast"],
  keys: firstKey("read"),
  run({ db, args, reply }) {
    writeScore(reply, db.find(args.at(1), SortedSet)?.score(args.at(2)));
  },
});

export const zmscore = command({
  ...zscore,
  summary: "Returns the scores of several members.",
  arity: -3,
  run({ db, args, reply }) {
    const zset = db.find(args.at(1), SortedSet);
    reply.array(args.count - 2);
    for (let at = 2; at < args.count; at++) writeScore(reply, zset?.score(args.at(at)));
  },
});

export const zrank = command({
  ...zscore,
  summary: "Returns a member's place, counted from the lowest score.",
  run({ db, args, reply }) {
    reply.value(db.find(args.at(1), SortedSet)?.rank(args.at(2)) ?? null);
  },
});

export const zrevrank = command({
  ...zscore,
  summary: "Returns a member's place, counted from the highest score.",
  run({ db, args, reply }) {
    const zset = db.find(args.at(1), SortedSet);
    const rank = zset?.rank(args.at(2));
    reply.value(zset === undefined || rank === undefined ? null : zset.size - 1 - rank);
  },
});

export const zrem = command({
  summary: "Removes members from a sorted set.",
  arity: -3,
  flags: ["write", "fast"],
  keys: firstKey("delete"),
  run: (call) => deleteMembers(call, SortedSet, "zset"),
});

export const zrandmember = command({
  summary: "Returns random members of a sorted set.",
  syntax: "key [count [WITHSCORES]]",
  arity: -2,
  flags: ["readonly"],
  tips: ["nondeterministic_output"],
  keys: firstKey("read"),
  run(call) {
    replyRandomMembers<number>(call, SortedSet, { keyword: "withscores", write: writeScore });
  },
});

export const zscan = memberScan(
  "Walks a sorted set, a few members a call.",
  SortedSet,
  formatDouble,
);
