import { syntaxError } from "../protocol/errors.ts";
import type { Server } from "../server/server.ts";
import { command } from "./table/command.ts";
import { keyAt } from "./table/key-specs.ts";

/** A key's cell in its table, at the usual load. */
const TABLE_BYTES_PER_KEY = 16;
const NOTABLE_BYTES = 8 * 1024 * 1024;

const PER_SHARD = [
  "nondeterministic_output",
  "request_policy:all_shards",
  "response_policy:special",
];

export const memory = command({
  summary: "Reports on memory.",
  arity: -2,
  subcommands: {
    usage: {
      summary:
        "Returns the bytes that a key takes. The count is exact, so SAMPLES changes nothing.",
      syntax: "key [SAMPLES count]",
      arity: -3,
      flags: ["readonly"],
      keys: keyAt(2, "inspect"),
      run({ args, db, reply }) {
        for (let at = 3; at < args.count; at += 2) {
          if (!args.is(at, "samples") || at + 1 === args.count || args.integer(at + 1) < 0)
            throw syntaxError;
        }
        const entry = db.keyspace.find(args.at(2));
        reply.value(entry === undefined ? null : entry.byteSize + TABLE_BYTES_PER_KEY);
      },
    },
    stats: {
      summary: "Breaks the memory in use down.",
      arity: 2,
      tips: PER_SHARD,
      run({ reply, server }) {
        const fields = server.memory.usage.describe();
        const { datasetBytes } = server.memory.usage;
        const { keyCount } = server.store;
        reply.value({
          "peak.allocated": Number(fields.used_memory_peak),
          "total.allocated": Number(fields.used_memory),
          "startup.allocated": Number(fields.used_memory_startup),
          "clients.slaves": Number(fields.mem_clients_slaves),
          "clients.normal": Number(fields.mem_clients_normal),
          "overhead.total": Number(fields.used_memory_overhead),
          "keys.count": keyCount,
          "keys.bytes-per-key": Math.floor(keyCount && datasetBytes / keyCount),
          "dataset.bytes": datasetBytes,
          "dataset.percentage": String(fields.used_memory_dataset_perc).slice(0, -1),
          "peak.percentage": String(fields.used_memory_peak_perc).slice(0, -1),
          "allocator.allocated": Number(fields.allocator_allocated),
          "allocator.active": Number(fields.allocator_active),
          "allocator.resident": Number(fields.allocator_resident),
          "allocator-fragmentation.ratio": String(fields.allocator_frag_ratio),
          "allocator-fragmentation.bytes": Number(fields.allocator_frag_bytes),
          fragmentation: String(fields.mem_fragmentation_ratio),
          "fragmentation.bytes": Number(fields.mem_fragmentation_bytes),
        });
      },
    },
    doctor: {
      summary: "Describes any memory problem in words.",
      arity: 2,
      tips: PER_SHARD,
      run({ reply, server }) {
        reply.verbatim(`${diagnose(server).join("\n") || "No memory problem was found."}\n`);
      },
    },
    "malloc-stats": {
      summary: "Returns the allocator's totals.",
      arity: 2,
      tips: PER_SHARD,
      run({ reply, server }) {
        const { usedBytes, reservedBytes, reclaimableBytes } = server.store.memory.heap;
        reply.verbatim(
          `used: ${usedBytes}\nreserved: ${reservedBytes}\nreclaimable: ${reclaimableBytes}\n`,
        );
      },
    },
    purge: {
      summary: "Starts compacting the store, to give memory back to the system.",
      arity: 2,
      tips: ["request_policy:all_shards", "response_policy:all_succeeded"],
      run({ reply, server }) {
        server.reclaimer.compact();
        reply.ok();
      },
    },
  },
});

function diagnose({ memory: limit, store }: Server): string[] {
  const { usage } = limit;
  usage.sample();
  const findings: [bytes: number, text: string][] = [
    [limit.excessBytes, "over maxmemory: raise it, or choose a policy that can evict"],
    [store.memory.heap.reclaimableBytes, "in sparse pages: MEMORY PURGE gives them back"],
    [usage.clientBytes, "in client buffers: CLIENT LIST shows whose"],
    [usage.replicaBytes + usage.transientBytes, "waiting for a replica or the disk"],
  ];
  return findings
    .filter(([bytes]) => bytes >= NOTABLE_BYTES)
    .map(([bytes, text]) => `${bytes} bytes are ${text}.`);
}
