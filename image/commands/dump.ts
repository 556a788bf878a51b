import { dumpPayload, isSealed, readPayload } from "../persistence/dump.ts";
import { RdbError, UnsupportedError } from "../persistence/rdb/errors.ts";
import { restoreAccess } from "../persistence/rdb/key-loader.ts";
import { scratchDatabase } from "../persistence/scratch.ts";
import type { Args } from "../protocol/args.ts";
import { CommandError, syntaxError } from "../protocol/errors.ts";
import { addIntegers, type Integer } from "../protocol/integers.ts";
import { Slice } from "../protocol/slice.ts";
import type { Call } from "../server/call.ts";
import type { Entry } from "../store/entry.ts";
import { invalidExpireTime, isAlreadyPast } from "./support/expiry-time.ts";
import { removeAsExpired } from "./support/removal.ts";
import { command } from "./table/command.ts";
import { firstKey } from "./table/key-specs.ts";

interface RestoreOptions {
  replaces?: boolean;
  isAbsolute?: boolean;
  idleSeconds?: number;
  frequency?: number;
}

export const dump = command({
  summary: "Returns a key's value in the form that RESTORE takes.",
  syntax: "key",
  arity: 2,
  group: "generic",
  flags: ["readonly"],
  categories: ["keyspace"],
  tips: ["nondeterministic_output"],
  keys: firstKey("read"),
  run({ args, db, reply, server }) {
    const entry = db.entry(args.at(1));
    reply.bulkOrNull(entry && new Slice(dumpPayload(entry, server.settings.rdbcompression)));
  },
});

export const restore = command({
  summary: "Creates a key from what DUMP returned.",
  syntax: "key ttl payload [REPLACE] [ABSTTL] [IDLETIME seconds | FREQ frequency]",
  arity: -4,
  group: "generic",
  flags: ["write", "denyoom"],
  categories: ["keyspace", "dangerous"],
  keys: firstKey("overwrite"),
  run(call) {
    const { args, db, reply } = call;
    const options = restoreOptions(args);
    if (!options.replaces && db.entryForWrite(args.at(1)) !== undefined) {
      throw new CommandError("BUSYKEY Target key name already exists.");
    }
    const expiry = restoredExpiry(call, options);
    // The old value stays until the new one has proved sound.
    withPayload(call, expiry, (value) => store(call, value, options));
    reply.ok();
  },
});

export const restoreAsking = command({
  ...restore,
  name: "restore-asking",
  summary: "Restores a key into a slot that is being imported.",
  group: "server",
  flags: ["write", "denyoom", "asking"],
});

function restoreOptions(args: Args): RestoreOptions {
  const options: RestoreOptions = {};
  for (let index = 4; index < args.count; index++) {
    const hasValue = index + 1 < args.count;
    if (args.is(index, "replace")) {
      options.replaces = true;
    } else if (args.is(index, "absttl")) {
      options.isAbsolute = true;
    } else if (args.is(index, "idletime") && hasValue && options.frequency === undefined) {
      options.idleSeconds = args.integer(++index);
      if (options.idleSeconds < 0)
        throw new CommandError("ERR Invalid IDLETIME value, must be >= 0");
    } else if (args.is(index, "freq") && hasValue && options.idleSeconds === undefined) {
      options.frequency = args.integer(++index);
      if (options.frequency < 0 || options.frequency > 255) {
        throw new CommandError("ERR Invalid FREQ value, must be >= 0 and <= 255");
      }
    } else {
      throw syntaxError;
    }
  }
  return options;
}

function restoredExpiry(call: Call, { isAbsolute }: RestoreOptions): Integer | undefined {
  const ttl = call.args.int64(2);
  if (ttl < 0) throw new CommandError("ERR Invalid TTL value, must be >= 0");
  if (ttl === 0) return undefined;
  const expiry = isAbsolute ? ttl : addIntegers(ttl, call.now);
  if (expiry === undefined) throw invalidExpireTime(call);
  return expiry;
}

function withPayload(call: Call, expiry: Integer | undefined, use: (value: Entry) => void): void {
  const { args, db, server } = call;
  if (!isSealed(args.at(3), server.persistence.checksPayloads)) {
    throw new CommandError("ERR DUMP payload version or checksum are wrong");
  }
  const scratch = scratchDatabase(db.memory);
  try {
    use(readPayload(args.at(3), { db: scratch, key: args.at(1), expiry }));
  } catch (error) {
    if (error instanceof UnsupportedError)
      throw new CommandError(`ERR Bad data format: ${error.message}`);
    throw error instanceof RdbError ? new CommandError("ERR Bad data format") : error;
  } finally {
    scratch.keyspace.drop(false);
  }
}

function store(call: Call, value: Entry, options: RestoreOptions): void {
  const { args, changes, db } = call;
  const key = args.at(1);
  const { expiry } = value;
  if (expiry !== undefined && isAlreadyPast(call, expiry)) {
    const old = db.entryForWrite(key);
    if (old !== undefined) removeAsExpired(call, key, old);
    return;
  }
  db.delete(key);
  restoreAccess(db.putCopy(key, value, true), options.idleSeconds, options.frequency);
  changes.record("generic", "restore", key);
  if (expiry !== undefined && !options.isAbsolute) {
    changes.replicateAsList([args.at(0), key, expiry, ...args.rest(3), "ABSTTL"]);
  }
}
