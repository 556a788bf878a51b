import { CommandError, wrongArity, wrongType } from "../protocol/errors.ts";
import type { Integer } from "../protocol/integers.ts";
import type { Slice } from "../protocol/slice.ts";
import type { Call } from "../server/call.ts";
import { StringValue } from "../store/string/string-value.ts";
import { isAlreadyPast, positiveExpiryTime, type TimeUnit } from "./support/expiry-time.ts";
import { removeAsExpired } from "./support/removal.ts";
import { checkStringLength, stringOptions } from "./support/string-options.ts";
import { command, type CommandDefinition } from "./table/command.ts";
import { firstKey, keyFlags, keysFrom } from "./table/key-specs.ts";

export const get = command({
  summary: "Returns the string at a key.",
  arity: 2,
  flags: ["readonly", "fast"],
  keys: firstKey("read"),
  run({ db, args, reply }) {
    reply.bulkOrNull(db.find(args.at(1), StringValue)?.slice);
  },
});

export const set = command({
  summary: "Stores a string, in place of a value of any type.",
  syntax: "key value [NX | XX] [GET] [EX seconds | PX ms | EXAT time | PXAT time-ms | KEEPTTL]",
  arity: -3,
  flags: ["write", "denyoom"],
  keys: firstKey(["RW", "access", "update", "variable_flags"]),
  findKeys(args) {
    const gets = args.count > 3 && args.rest(3).some((option) => option.is("get"));
    return [{ index: 1, flags: keyFlags(gets ? "modify" : "overwrite") }];
  },
  run(call) {
    const { db, args, reply, changes } = call;
    const key = args.at(1);
    const options = stringOptions(args, "set");
    const expiry = options.unit && positiveExpiryTime(call, options.timeIndex, options.unit);
    if (options.get) reply.bulkOrNull(db.find(key, StringValue)?.slice);
    const entry = db.entryForWrite(key);
    if (options.condition === (entry === undefined ? "xx" : "nx")) {
      if (!options.get) reply.null();
      return;
    }
    if (entry === undefined) {
      StringValue.add(db, key, args.at(2), expiry);
    } else {
      StringValue.overwrite(db, entry, args.at(2));
      if (!options.untimed) entry.expiry = expiry;
    }
    recordSet(call, key, args.at(2), expiry);
    if (!options.get) reply.ok();
    else if (expiry === undefined) {
      changes.replicateAsList(args.rest(0).filter((word, at) => at < 3 || !word.is("get")));
    }
  },
});

export const setnx = command({
  summary: "Stores a string only if the key is absent.",
  arity: 3,
  flags: ["write", "denyoom", "fast"],
  keys: firstKey("create"),
  run({ db, args, reply, changes }) {
    if (db.entryForWrite(args.at(1)) !== undefined) return reply.integer(0);
    StringValue.add(db, args.at(1), args.at(2));
    changes.record("string", "set", args.at(1));
    reply.integer(1);
  },
});

export const setex = setWithExpiry("ex", "Stores a string that expires after some seconds.");
export const psetex = setWithExpiry("px", "Stores a string that expires after some milliseconds.");

export const getset = command({
  summary: "Stores a string and returns the one before it.",
  arity: 3,
  flags: ["write", "denyoom", "fast"],
  keys: firstKey("modify"),
  run({ db, args, reply, changes }) {
    const key = args.at(1);
    reply.bulkOrNull(db.find(key, StringValue)?.slice);
    StringValue.put(db, key, args.at(2));
    changes.record("string", "set", key);
    changes.replicateAs("SET", key, args.at(2));
  },
});

export const getdel = command({
  summary: "Returns a string and deletes its key.",
  arity: 2,
  flags: ["write", "fast"],
  keys: firstKey("take"),
  run({ db, args, reply, changes }) {
    const key = args.at(1);
    const value = db.find(key, StringValue);
    if (value === undefined) return reply.null();
    reply.bulk(value.slice);
    db.remove(value.entry);
    changes.record("generic", "del", key);
    changes.replicateAs("DEL", key);
  },
});

export const getex = command({
  summary: "Returns a string and changes when it expires.",
  syntax: "key [EX seconds | PX ms | EXAT time | PXAT time-ms | PERSIST]",
  arity: -2,
  flags: ["write", "fast"],
  keys: firstKey("modify"),
  run(call) {
    const { db, args, reply, changes } = call;
    const key = args.at(1);
    const options = stringOptions(args, "getex");
    const found = db.entry(key);
    if (found === undefined) return reply.null();
    if (found.type !== StringValue.type) throw wrongType;
    const expiry = options.unit && positiveExpiryTime(call, options.timeIndex, options.unit);
    reply.bulk(StringValue.open(found).slice);
    if (expiry !== undefined && isAlreadyPast(call, expiry))
      return removeAsExpired(call, key, found);
    if (expiry === undefined && !(options.untimed && found.expires)) return;
    db.keyspace.beforeChange(found);
    found.expiry = expiry;
    if (expiry === undefined) changes.replicateAs("PERSIST", key);
    else changes.replicateAs("PEXPIREAT", key, expiry);
    changes.record("generic", expiry === undefined ? "persist" : "expire", key);
  },
});

export const mget = command({
  summary: "Returns the strings at several keys.",
  arity: -2,
  flags: ["readonly", "fast"],
  tips: ["request_policy:multi_shard"],
  keys: keysFrom(1, "read"),
  run({ db, args, reply }) {
    reply.array(args.count - 1);
    for (let at = 1; at < args.count; at++) {
      const entry = db.entry(args.at(at));
      reply.bulkOrNull(
        entry?.type === StringValue.type ? StringValue.open(entry).slice : undefined,
      );
    }
  },
});

export const mset = command({
  summary: "Stores several strings at once.",
  arity: -3,
  flags: ["write", "denyoom"],
  tips: ["request_policy:multi_shard", "response_policy:all_succeeded"],
  keys: keysFrom(1, "overwrite", { step: 2 }),
  run(call) {
    if (call.args.count % 2 === 0) throw wrongArity("mset");
    setPairs(call);
    call.reply.ok();
  },
});

export const msetnx = command({
  summary: "Stores several strings, only if all of the keys are absent.",
  arity: -3,
  flags: ["write", "denyoom"],
  tips: ["request_policy:multi_shard", "response_policy:agg_min"],
  keys: keysFrom(1, "create", { step: 2 }),
  run(call) {
    const { db, args, reply } = call;
    if (args.count % 2 === 0) throw wrongArity("msetnx");
    for (let at = 1; at < args.count; at += 2) {
      if (db.entryForWrite(args.at(at)) !== undefined) return reply.integer(0);
    }
    setPairs(call);
    reply.integer(1);
  },
});

export const strlen = command({
  summary: "Returns the length of a string.",
  arity: 2,
  flags: ["readonly", "fast"],
  keys: firstKey("inspect"),
  run({ db, args, reply }) {
    reply.integer(db.find(args.at(1), StringValue)?.length ?? 0);
  },
});

export const append = command({
  summary: "Adds bytes to the end of a string.",
  arity: 3,
  flags: ["write", "denyoom", "fast"],
  keys: firstKey("insert"),
  run(call) {
    const { db, args, reply, changes } = call;
    const key = args.at(1);
    let value = db.findForWrite(key, StringValue);
    if (value === undefined) {
      value = StringValue.add(db, key, args.at(2));
    } else {
      checkStringLength(call, value.length + args.at(2).length);
      value.write(value.length, args.at(2));
    }
    changes.record("string", "append", key);
    reply.integer(value.length);
  },
});

export const setrange = command({
  summary: "Overwrites part of a string, padding it with zeros if needed.",
  arity: 4,
  flags: ["write", "denyoom"],
  keys: firstKey("update"),
  run(call) {
    const { db, args, reply, changes } = call;
    const [key, , bytes] = args.rest(1);
    const offset = args.integer(2);
    if (offset < 0) throw new CommandError("ERR offset is out of range");
    const found = db.findForWrite(key, StringValue);
    if (bytes.length === 0) return reply.integer(found?.length ?? 0);
    checkStringLength(call, offset + bytes.length);
    const value = found ?? StringValue.open(db.add(key, StringValue.type, 0));
    value.write(offset, bytes);
    changes.record("string", "setrange", key);
    reply.integer(value.length);
  },
});

export const getrange = command({
  summary: "Returns part of a string.",
  arity: 4,
  flags: ["readonly"],
  keys: firstKey("read"),
  run({ db, args, reply }) {
    const from = args.integer(2);
    const to = args.integer(3);
    const value = db.find(args.at(1), StringValue)?.slice;
    if (value === undefined || (from < 0 && to < 0 && from > to)) return reply.text("");
    const first = Math.max(0, from < 0 ? value.length + from : from);
    const last = Math.min(value.length - 1, Math.max(0, to < 0 ? value.length + to : to));
    if (first > last) return reply.text("");
    reply.bulkRange(value.bytes, value.start + first, value.start + last + 1);
  },
});

export const substr = command({ ...getrange, summary: "The old name of GETRANGE." });

function setWithExpiry(unit: TimeUnit, summary: string): CommandDefinition {
  return command({
    summary,
    arity: 4,
    flags: ["write", "denyoom"],
    keys: firstKey("overwrite"),
    run(call) {
      const { db, args, reply } = call;
      const expiry = positiveExpiryTime(call, 2, unit);
      StringValue.put(db, args.at(1), args.at(3), expiry);
      recordSet(call, args.at(1), args.at(3), expiry);
      reply.ok();
    },
  });
}

function recordSet({ changes }: Call, key: Slice, value: Slice, expiry: Integer | undefined): void {
  changes.record("string", "set", key);
  if (expiry === undefined) return;
  changes.replicateAs("SET", key, value, "PXAT", expiry);
  changes.notify("generic", "expire", key);
}

function setPairs({ db, args, changes }: Call): void {
  for (let at = 1; at < args.count; at += 2) {
    StringValue.put(db, args.at(at), args.at(at + 1));
    changes.record("string", "set", args.at(at));
  }
}
