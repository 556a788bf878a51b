import { setTimeout as sleep } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { type BenchServer, KEYS, numbered, until, valueFor } from "../lab.ts";
import { scenario } from "../scenario.ts";

const MANY = 10 * KEYS;
const EXPIRING = 2 * KEYS;

const pause = (during: string) => ({
  title: `Longest pause at 10M keys: ${during}`,
  unit: "ms",
  maxValue: 20,
});

/** The longest wait for a PONG while the work goes on, timed from a thread that does nothing else. */
async function longestPause(server: BenchServer, work: () => Promise<unknown>) {
  const pinger = new Worker(new URL("../pinger.ts", import.meta.url), { workerData: server.port });
  const message = () => new Promise<number>((resolve) => pinger.once("message", resolve));
  await message();
  await work();
  pinger.postMessage("report");
  const longestMs = await message();
  await pinger.terminate();
  return longestMs;
}

export const tenMillion = scenario({
  rounds: 1,
  rows: {
    get: { title: "CPU: GET at 10M keys", unit: "µs" },
    cpu: { title: "CPU for GET at 10M keys, over that at 1M", unit: "x", maxRatio: 1 },
    memory: { title: "Memory for a key at 10M keys, over that at 1M", unit: "x", maxRatio: 1 },
    growth: pause("growth"),
    snapshot: pause("a snapshot"),
    expiry: pause("mass expiry"),
    flush: pause("FLUSHALL ASYNC"),
  },
  async measure(lab) {
    const server = await lab.start();
    const info = async (field: string) => (await server.client.info())[field];
    const empty = server.residentBytes;
    const measureAt = async (range: number) => ({
      bytes: (server.residentBytes - empty) / range,
      micros: await server.cost({
        requests: 2_000_000,
        range,
        command: ["GET", "key:__rand_int__"],
      }),
    });
    await server.fill();
    const few = await measureAt(KEYS);
    const growth = await longestPause(server, () => server.fill(MANY));
    const many = await measureAt(MANY);
    const snapshot = await longestPause(server, async () => {
      await server.call("BGSAVE");
      await until(async () => (await info("rdb_bgsave_in_progress")) === "0", 100);
    });
    const dueAt = Date.now() + 10_000;
    await server.feed(EXPIRING, (index) => [
      "SET",
      numbered("key", index),
      valueFor(index),
      "PXAT",
      dueAt,
    ]);
    const expiry = await longestPause(server, () =>
      until(async () => (await server.call("DBSIZE")) === MANY - EXPIRING, 100),
    );
    const flush = await longestPause(server, async () => {
      await server.call("FLUSHALL", "ASYNC");
      await sleep(100);
      await until(async () => (await info("lazyfree_pending_objects")) === "0", 100);
    });
    return {
      get: many.micros,
      cpu: many.micros / few.micros,
      memory: many.bytes / few.bytes,
      growth,
      snapshot,
      expiry,
      flush,
    };
  },
});
