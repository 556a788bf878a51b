import type { Args } from "../protocol/args.ts";
import { CommandError } from "../protocol/errors.ts";
import type { Integer } from "../protocol/integers.ts";
import { expiryTime, isAlreadyPast, type TimeUnit } from "./support/expiry-time.ts";
import { removeAsExpired } from "./support/removal.ts";
import { command, type CommandDefinition } from "./table/command.ts";
import { firstKey } from "./table/key-specs.ts";

const NO_KEY = -2;
const NO_EXPIRY = -1;

export const expire = setter("ex", "Makes a key expire after some seconds.");
export const pexpire = setter("px", "Makes a key expire after some milliseconds.");
export const expireat = setter("exat", "Makes a key expire at a Unix time in seconds.");
export const pexpireat = setter("pxat", "Makes a key expire at a Unix time in milliseconds.");

export const ttl = getter("ex", "Returns the seconds until a key expires.");
export const pttl = getter("px", "Returns the milliseconds until a key expires.");
export const expiretime = getter("exat", "Returns when a key expires, in Unix seconds.");
export const pexpiretime = getter("pxat", "Returns when a key expires, in Unix milliseconds.");

export const persist = command({
  summary: "Keeps a key from expiring.",
  arity: 2,
  flags: ["write", "fast"],
  keys: firstKey("update"),
  run({ db, args, reply, changes }) {
    const entry = db.entryForWrite(args.at(1));
    if (!entry?.expires) return reply.integer(0);
    entry.expiry = undefined;
    changes.record("generic", "persist", args.at(1));
    reply.integer(1);
  },
});

function setter(unit: TimeUnit, summary: string): CommandDefinition {
  return command({
    summary,
    syntax: "key time [NX | XX | GT | LT]",
    arity: -3,
    flags: ["write", "fast"],
    keys: firstKey("update"),
    run(call) {
      const { db, args, reply, changes } = call;
      const key = args.at(1);
      const conditions = parseConditions(args);
      const time = expiryTime(call, 2, unit);
      const entry = db.entryForWrite(key);
      if (entry === undefined || !conditions.every((name) => holds(name, entry.expiry, time))) {
        return reply.integer(0);
      }
      if (isAlreadyPast(call, time)) {
        removeAsExpired(call, key, entry);
      } else {
        entry.expiry = time;
        changes.replicateAs("PEXPIREAT", key, time);
        changes.record("generic", "expire", key);
      }
      reply.integer(1);
    },
  });
}

function getter(unit: TimeUnit, summary: string): CommandDefinition {
  const isRelative = unit === "ex" || unit === "px";
  return command({
    summary,
    arity: 2,
    flags: ["readonly", "fast"],
    tips: isRelative ? ["nondeterministic_output"] : [],
    keys: firstKey("read"),
    run({ db, args, reply, now }) {
      const entry = db.inspect(args.at(1));
      if (entry?.expiry === undefined) return reply.integer(entry ? NO_EXPIRY : NO_KEY);
      const ms = BigInt(entry.expiry) - BigInt(isRelative ? now : 0);
      if (ms < 0n) return reply.integer(0);
      reply.integer(unit === "ex" || unit === "exat" ? (ms + 500n) / 1000n : ms);
    },
  });
}

function parseConditions(args: Args): string[] {
  const conditions = args.texts(3).map((word) => {
    if (!/^(nx|xx|gt|lt)$/i.test(word)) throw new CommandError(`ERR Unsupported option ${word}`);
    return word.toLowerCase();
  });
  if (conditions.includes("nx") && conditions.some((name) => name !== "nx")) {
    throw new CommandError("ERR NX and XX, GT or LT options at the same time are not compatible");
  }
  if (conditions.includes("gt") && conditions.includes("lt")) {
    throw new CommandError("ERR GT and LT options at the same time are not compatible");
  }
  return conditions;
}

/** A key that does not expire counts as expiring later than any time. */
function holds(condition: string, current: Integer | undefined, wanted: Integer): boolean {
  if (condition === "nx") return current === undefined;
  if (condition === "xx") return current !== undefined;
  return condition === "gt" ? wanted > (current ?? Infinity) : wanted < (current ?? Infinity);
}
