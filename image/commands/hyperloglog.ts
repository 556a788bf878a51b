import { CommandError } from "../protocol/errors.ts";
import { INT64_MAX } from "../protocol/integers.ts";
import type { Call } from "../server/call.ts";
import { estimate, REGISTER_COUNT } from "../store/sketch/hll-registers.ts";
import { selfTest } from "../store/sketch/hll-self-test.ts";
import type { Run } from "../store/sketch/hll-sparse.ts";
import { HyperLogLog } from "../store/sketch/hyperloglog.ts";
import { command } from "./table/command.ts";
import { firstKey, keyAt, keysFrom } from "./table/key-specs.ts";

export const pfadd = command({
  summary: "Adds elements to a HyperLogLog, and tells whether its estimate may have changed.",
  syntax: "key [element ...]",
  arity: -2,
  flags: ["write", "denyoom", "fast"],
  keys: firstKey("insert"),
  run({ db, args, reply, changes }) {
    const key = args.at(1);
    const found = db.findForWrite(key, HyperLogLog);
    const sketch = found ?? HyperLogLog.add(db, key);
    let updates = found === undefined ? 1 : 0;
    for (let at = 2; at < args.count; at++) if (sketch.insert(args.at(at))) updates++;
    if (updates > 0) {
      sketch.cachedCount = undefined;
      changes.record("string", "pfadd", key, updates);
    }
    reply.flag(updates > 0);
  },
});

export const pfcount = command({
  summary: "Estimates how many different elements were added to HyperLogLogs.",
  syntax: "key [key ...]",
  arity: -2,
  flags: ["readonly", "may_replicate"],
  keys: keysFrom(1, ["RW", "access"]),
  run(call) {
    const { db, args, reply, changes } = call;
    if (args.count > 2) return reply.integer(countOf(unionOf(call).registers));
    const key = args.at(1);
    const sketch = db.find(key, HyperLogLog);
    const cached = sketch === undefined ? 0n : sketch.cachedCount;
    if (cached !== undefined) return reply.integer(cached);
    const count = countOf(sketch!.registers());
    // The count is cached in the value, so this read changes it, and is replicated.
    db.findForWrite(key, HyperLogLog)!.cachedCount = count;
    changes.touch(key);
    changes.count();
    reply.integer(count);
  },
});

export const pfmerge = command({
  summary: "Adds the elements of other HyperLogLogs to one.",
  syntax: "destination [key ...]",
  arity: -2,
  flags: ["write", "denyoom"],
  keys: [firstKey(["RW", "access", "insert"]), keysFrom(2, "read")],
  run(call) {
    const { db, args, reply, changes } = call;
    const key = args.at(1);
    const { registers, anyDense } = unionOf(call);
    const sketch = db.findForWrite(key, HyperLogLog) ?? HyperLogLog.add(db, key);
    if (anyDense) sketch.makeDense();
    registers.forEach((rank, index) => rank > 0 && sketch.raise(index, rank));
    sketch.cachedCount = undefined;
    changes.record("string", "pfadd", key);
    reply.ok();
  },
});

export const pfdebug = command({
  summary: "Shows the insides of a HyperLogLog, or makes it dense.",
  syntax: "GETREG | DECODE | ENCODING | TODENSE key",
  arity: 3,
  flags: ["write", "denyoom", "admin"],
  keys: keyAt(2, ["RW", "access"]),
  run({ db, args, reply, changes }) {
    const sketch = db.findForWrite(args.at(2), HyperLogLog);
    if (sketch === undefined) throw new CommandError("ERR The specified key does not exist");
    switch (args.keyword(1)) {
      case "getreg":
        if (sketch.makeDense()) changes.count();
        return reply.value([...sketch.registers()]);
      case "decode":
        if (sketch.isDense) throw new CommandError("ERR HLL encoding is not sparse");
        return reply.text(Array.from(sketch.runs(), describeRun).join(" "));
      case "encoding":
        return reply.status(sketch.isDense ? "dense" : "sparse");
      case "todense":
        if (!sketch.makeDense()) return reply.integer(0);
        changes.count();
        return reply.integer(1);
      default:
        throw new CommandError(`ERR Unknown PFDEBUG subcommand '${args.text(1)}'`);
    }
  },
});

export const pfselftest = command({
  summary: "Checks the HyperLogLog code on random data. It holds the server for a moment.",
  arity: 1,
  flags: ["admin"],
  run({ db, reply }) {
    const fault = selfTest(db.memory.random, db.memory.limits["hll-sparse-max-bytes"]);
    if (fault !== undefined) throw new CommandError(`ERR TESTFAILED ${fault}`);
    reply.ok();
  },
});

/** Of every key of the command. */
function unionOf({ db, args }: Call): { registers: Uint8Array; anyDense: boolean } {
  const registers = new Uint8Array(REGISTER_COUNT);
  let anyDense = false;
  for (const key of args.rest(1)) {
    const sketch = db.find(key, HyperLogLog);
    sketch?.registers(registers);
    anyDense ||= sketch?.isDense === true;
  }
  return { registers, anyDense };
}

/** Registers that a client wrote by hand can give any estimate, even an infinite one. */
function countOf(registers: Uint8Array): bigint {
  const count = estimate(registers);
  return count < INT64_MAX ? BigInt(count) : INT64_MAX;
}

function describeRun({ value, length, byteLength }: Run): string {
  return value > 0 ? `v:${value},${length}` : `${byteLength === 1 ? "z" : "Z"}:${length}`;
}
