import { CommandError, noSuchKey, syntaxError } from "../protocol/errors.ts";
import type { Call } from "../server/call.ts";
import { databaseIndex, databaseNumbered, refuseInCluster } from "./support/database-argument.ts";
import { command } from "./table/command.ts";
import { firstKey, keyAt, keysFrom } from "./table/key-specs.ts";

const SUMMED_OVER_SHARDS = ["request_policy:multi_shard", "response_policy:agg_sum"];
const sameObject = new CommandError("ERR source and destination objects are the same");

export const del = command({
  summary: "Deletes keys.",
  arity: -2,
  flags: ["write"],
  tips: SUMMED_OVER_SHARDS,
  keys: keysFrom(1, "remove"),
  run: (call) => deleteKeys(call, call.server.settings["lazyfree-lazy-user-del"]),
});

export const unlink = command({
  ...del,
  summary: "Deletes keys, and frees large values in the background.",
  flags: ["write", "fast"],
  run: (call) => deleteKeys(call, true),
});

export const exists = command({
  summary: "Counts how many of the keys exist.",
  arity: -2,
  flags: ["readonly", "fast"],
  tips: SUMMED_OVER_SHARDS,
  keys: keysFrom(1, "inspect"),
  run({ db, args, reply }) {
    reply.integer(args.rest(1).filter((key) => db.inspect(key) !== undefined).length);
  },
});

export const touch = command({
  ...exists,
  summary: "Marks keys as just used, and counts those that exist.",
  run({ db, args, reply }) {
    reply.integer(args.rest(1).filter((key) => db.entry(key) !== undefined).length);
  },
});

export const type = command({
  summary: "Returns the type of the value at a key.",
  arity: 2,
  flags: ["readonly", "fast"],
  keys: firstKey("inspect"),
  run({ db, args, reply }) {
    reply.status(db.inspect(args.at(1))?.typeName ?? "none");
  },
});

export const rename = command({
  summary: "Renames a key, replacing any key of the new name.",
  arity: 3,
  flags: ["write"],
  keys: [firstKey("take"), keyAt(2, "overwrite")],
  run(call) {
    renameKey(call, true);
    call.reply.ok();
  },
});

export const renamenx = command({
  summary: "Renames a key, only if the new name is free.",
  arity: 3,
  flags: ["write", "fast"],
  keys: [firstKey("take"), keyAt(2, "create")],
  run: (call) => call.reply.flag(renameKey(call, false)),
});

export const move = command({
  summary: "Moves a key to another database.",
  arity: 3,
  flags: ["write", "fast"],
  keys: firstKey("modify"),
  run(call) {
    const { db, args, reply, changes } = call;
    refuseInCluster(call, "MOVE");
    const key = args.at(1);
    const target = databaseNumbered(call, databaseIndex(call, 2));
    if (target === db) throw sameObject;
    const source = db.entryForWrite(key);
    if (source === undefined || target.entryForWrite(key) !== undefined) return reply.integer(0);
    target.putCopy(key, source, true);
    db.remove(source);
    changes.record("generic", "move_from", key);
    changes.touch(key, target);
    changes.notify("generic", "move_to", key, target);
    reply.integer(1);
  },
});

export const copy = command({
  summary: "Copies a key.",
  syntax: "source destination [DB index] [REPLACE]",
  arity: -3,
  flags: ["write", "denyoom"],
  keys: [firstKey("read"), keyAt(2, "overwrite")],
  run(call) {
    const { db, args, reply, changes } = call;
    const [from, to] = args.rest(1);
    let target = db;
    let replaces = false;
    for (let at = 3; at < args.count; at++) {
      if (args.is(at, "replace")) replaces = true;
      else if (!args.is(at, "db") || ++at === args.count) throw syntaxError;
      else target = databaseNumbered(call, databaseIndex(call, at));
    }
    if (target === db && from.equals(to)) throw sameObject;
    const source = db.entry(from);
    if (source === undefined) return reply.integer(0);
    if (!replaces && target.entryForWrite(to) !== undefined) return reply.integer(0);
    target.delete(to);
    target.putCopy(to, source, false);
    changes.touch(to, target);
    changes.notify("generic", "copy_to", to, target);
    changes.count();
    reply.integer(1);
  },
});

function deleteKeys({ db, args, reply, changes }: Call, lazily: boolean): void {
  let deleted = 0;
  for (let at = 1; at < args.count; at++) {
    if (!db.delete(args.at(at), lazily)) continue;
    changes.record("generic", "del", args.at(at));
    deleted++;
  }
  reply.integer(deleted);
}

function renameKey({ db, args, changes }: Call, replaces: boolean): boolean {
  const [from, to] = args.rest(1);
  const source = db.entryForWrite(from);
  if (source === undefined) throw noSuchKey;
  if (from.equals(to) || (!replaces && db.entryForWrite(to) !== undefined)) return false;
  db.delete(to);
  db.putCopy(to, source, true);
  db.remove(source);
  changes.record("generic", "rename_from", from);
  changes.record("generic", "rename_to", to, 0);
  return true;
}
