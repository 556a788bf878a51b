import { setTimeout as sleep } from "node:timers/promises";
import { type BenchServer, KEYS, type Lab, numbered, valueFor } from "../lab.ts";
import { scenario } from "../scenario.ts";

const SMALL_HASHES = 200_000;
const MEGABYTE = 1024 * 1024;

const memory = (what: string, maxRatio: number) => ({
  title: `Memory: ${what}`,
  unit: "B",
  maxRatio,
});

/** The growth of a fresh server's resident memory, for each item. */
async function bytesEach(lab: Lab, count: number, add: (server: BenchServer) => Promise<void>) {
  const server = await lab.start();
  const before = server.residentBytes;
  await add(server);
  await sleep(1000);
  const bytes = (server.residentBytes - before) / count;
  await server.stop();
  return bytes;
}

export const perItem = scenario({
  rounds: 1,
  rows: {
    plain: memory("a string key", 0.75),
    expiring: memory("a string key with a TTL", 0.75),
    hash: memory("a hash of 10 fields", 1),
    member: memory("a member of a 1M sorted set", 1),
  },
  measure: async (lab) => ({
    plain: await bytesEach(lab, KEYS, (server) => server.fill()),
    expiring: await bytesEach(lab, KEYS, (server) => server.fill(KEYS, "EX", 3600)),
    hash: await bytesEach(lab, SMALL_HASHES, (server) =>
      server.feed(SMALL_HASHES, (index) => [
        "HSET",
        numbered("key", index),
        ...Array.from({ length: 10 }, (_, field) => [
          `field${field}`,
          valueFor(index + field),
        ]).flat(),
      ]),
    ),
    member: await bytesEach(lab, KEYS, (server) =>
      server.feed(KEYS, (index) => [
        "ZADD",
        "ranking",
        (index * 7919) % KEYS,
        numbered("member", index),
      ]),
    ),
  }),
});

export const afterDeletion = scenario({
  rounds: 1,
  rows: {
    kept: { title: "Memory still held 3 s after deleting 9 keys in 10", unit: "%", maxValue: 35 },
  },
  async measure(lab) {
    const server = await lab.start();
    const empty = server.residentBytes;
    await server.fill();
    const full = server.residentBytes;
    await server.feed(KEYS, (index) => [
      index % 10 === 0 ? "EXISTS" : "DEL",
      numbered("key", index),
    ]);
    await sleep(3000);
    return { kept: (100 * (server.residentBytes - empty)) / (full - empty) };
  },
});

export const idle = scenario({
  rows: {
    startup: { title: "From start to the first answer", unit: "ms", maxValue: 300 },
    resident: { title: "Memory when idle", unit: "MB", maxValue: 70 },
    cpu: { title: "CPU when idle", unit: "%", maxValue: 1 },
  },
  async measure(lab) {
    const server = await lab.start();
    await sleep(1000);
    const before = server.cpuMicros;
    await sleep(3000);
    return {
      startup: server.startupMs,
      resident: server.residentBytes / MEGABYTE,
      cpu: (server.cpuMicros - before) / 30_000,
    };
  },
});
