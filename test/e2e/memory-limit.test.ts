import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { until } from "./support/api.ts";
import { clusterScript } from "./support/commands.ts";
import { createStore } from "./support/store.ts";

const LIMIT_BYTES = 256 * 1024 ** 2;
const BATCH_BYTES = 512 * 1024;
/** Each takes its turn for a while, so that memory has to pass from one size class to another. */
const SIZES = [100, 700, 5000, 30_000, 200_000];

test("a pod with a 256 MiB limit evicts under endless writes and a full sync, and lives", async () => {
  const store = await createStore({
    shards: 1,
    resources: { limits: { memory: "256Mi" } },
    config: { "maxmemory-policy": "allkeys-lru" },
  });
  const primary = await store.primaryOf(0);
  const [replica] = await store.podsOf(0, "replica");
  const client = await store.client();
  const noise = randomBytes(Math.max(...SIZES));
  const load = { isOn: true, keys: 0, bytes: 0, restMs: 0 };
  const write = async () => {
    while (load.isOn) {
      const size = SIZES[Math.floor(load.bytes / (LIMIT_BYTES / 8)) % SIZES.length];
      const count = Math.ceil(BATCH_BYTES / size);
      const set = () => client.set(`key:${load.keys++}`, noise.subarray(0, size));
      await Promise.all(Array.from({ length: count }, set));
      load.bytes += count * size;
      await sleep(load.restMs);
    }
  };
  const written = (limits: number) =>
    until(`${limits} times the limit to be written`, () => load.bytes > limits * LIMIT_BYTES);
  const story = async () => {
    await written(1.5);
    await until("a link", async () => (await store.info(replica)).master_link_status === "up");
    const before = Number((await store.info(primary)).sync_full);
    // A stalled replica is dropped, and then has to sync beside its old data.
    await clusterScript("crash", store.namespace.name, replica, "STOP");
    await until(
      "it to be dropped",
      async () => (await store.info(primary)).connected_slaves === "0",
    );
    await written(load.bytes / LIMIT_BYTES + 0.25);
    await clusterScript("crash", store.namespace.name, replica, "CONT");
    // No pod this small could buffer a flood for as long as a sync takes.
    load.restMs = 250;
    await until("a full sync", async () => Number((await store.info(primary)).sync_full) > before);
    await until("it to end", async () => (await store.info(replica)).master_link_status === "up");
    load.restMs = 0;
    await written(load.bytes / LIMIT_BYTES + 1);
  };
  await Promise.all([write(), story().finally(() => (load.isOn = false))]);

  await store.ready();
  expect(Number((await store.info(primary)).evicted_keys)).toBeGreaterThan(0);
  for (const name of [primary, replica]) expect((await store.pod(name)).restarts).toBe(0);
});
