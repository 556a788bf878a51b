import { syntaxError } from "../../protocol/errors.ts";
import type { Slice } from "../../protocol/slice.ts";
import type { Call } from "../../server/call.ts";
import { SetValue } from "../../store/set/set-value.ts";
import { create, deleteMembers, findOrCreate, removeIfEmpty } from "../support/collections.ts";
import { memberScan } from "../support/member-scan.ts";
import { replyRandomMembers } from "../support/random-members.ts";
import { command } from "../table/command.ts";
import { firstKey, keyAt } from "../table/key-specs.ts";

const MEMBERS_PER_EFFECT = 1024;

export const sadd = command({
  summary: "Adds members to a set, and counts the new ones.",
  arity: -3,
  flags: ["write", "denyoom", "fast"],
  keys: firstKey("insert"),
  run({ db, args, reply, changes }) {
    const set = findOrCreate(db, args.at(1), SetValue);
    let added = 0;
    for (let at = 2; at < args.count; at++) if (set.add(args.at(at))) added++;
    if (added > 0) changes.record("set", "sadd", args.at(1), added);
    reply.integer(added);
  },
});

export const srem = command({
  summary: "Removes members from a set.",
  arity: -3,
  flags: ["write", "fast"],
  keys: firstKey("delete"),
  run: (call) => deleteMembers(call, SetValue, "set"),
});

export const smove = command({
  summary: "Moves a member from one set to another.",
  arity: 4,
  flags: ["write", "fast"],
  keys: [firstKey("take"), keyAt(2, "insert")],
  run(call) {
    const { db, args, reply, changes } = call;
    const [from, to, member] = args.rest(1);
    const source = db.findForWrite(from, SetValue);
    if (source === undefined) return reply.integer(0);
    if (from.equals(to)) return reply.flag(source.has(member));
    const target = db.findForWrite(to, SetValue);
    if (!source.delete(member)) return reply.integer(0);
    changes.record("set", "srem", from);
    removeIfEmpty(call, from, source);
    if ((target ?? create(db, to, SetValue)).add(member)) changes.record("set", "sadd", to);
    reply.integer(1);
  },
});

export const spop = command({
  summary: "Takes random members from a set.",
  syntax: "key [count]",
  arity: -2,
  flags: ["write", "fast"],
  tips: ["nondeterministic_output"],
  keys: firstKey("take"),
  run(call) {
    const { db, args, reply, changes } = call;
    if (args.count > 3) throw syntaxError;
    const key = args.at(1);
    const wanted = args.count === 3 ? args.nonNegative(2) : undefined;
    const set = db.findForWrite(key, SetValue);
    if (set === undefined) return wanted === undefined ? reply.null() : reply.set(0);
    const count = Math.min(wanted ?? 1, set.size);
    if (wanted !== undefined) reply.set(count);
    if (count === 0) return;
    changes.record("set", "spop", key, count);
    if (wanted !== undefined && count === set.size) takeAll(call, key, set);
    else takeRandom(call, key, set, count);
  },
});

export const scard = command({
  summary: "Counts the members of a set.",
  arity: 2,
  flags: ["readonly", "fast"],
  keys: firstKey("inspect"),
  run({ db, args, reply }) {
    reply.integer(db.find(args.at(1), SetValue)?.size ?? 0);
  },
});

export const sismember = command({
  ...scard,
  summary: "Tells whether a set has a member.",
  arity: 3,
  run({ db, args, reply }) {
    reply.flag(db.find(args.at(1), SetValue)?.has(args.at(2)) ?? false);
  },
});

export const smismember = command({
  summary: "Tells which of some members a set has.",
  arity: -3,
  flags: ["readonly", "fast"],
  keys: firstKey("read"),
  run({ db, args, reply }) {
    const set = db.find(args.at(1), SetValue);
    reply.array(args.count - 2);
    for (let at = 2; at < args.count; at++) reply.flag(set?.has(args.at(at)) ?? false);
  },
});

export const smembers = command({
  summary: "Returns all members of a set.",
  arity: 2,
  flags: ["readonly"],
  tips: ["nondeterministic_output_order"],
  keys: firstKey("read"),
  run({ db, args, reply }) {
    const set = db.find(args.at(1), SetValue);
    reply.set(set?.size ?? 0);
    set?.forEach((member) => reply.bulk(member));
  },
});

export const srandmember = command({
  summary: "Returns random members of a set.",
  syntax: "key [count]",
  arity: -2,
  flags: ["readonly"],
  tips: ["nondeterministic_output"],
  keys: firstKey("read"),
  run: (call) => replyRandomMembers(call, SetValue),
});

export const sscan = memberScan("Walks a set, a few members a call.", SetValue);

function takeAll({ db, reply, changes }: Call, key: Slice, set: SetValue): void {
  set.forEach((member) => reply.bulk(member));
  db.remove(set.entry);
  changes.notify("generic", "del", key);
  changes.replicateAs("DEL", key);
}

function takeRandom(call: Call, key: Slice, set: SetValue, count: number): void {
  for (let left = count; left > 0; left -= MEMBERS_PER_EFFECT) {
    const taken: Slice[] = [];
    for (let index = 0; index < Math.min(left, MEMBERS_PER_EFFECT); index++) {
      set.random((member) => taken.push(member.copy()));
      set.delete(taken[index]);
      call.reply.bulk(taken[index]);
    }
    call.changes.replicateAsList(["SREM", key, ...taken]);
  }
  removeIfEmpty(call, key, set);
}
