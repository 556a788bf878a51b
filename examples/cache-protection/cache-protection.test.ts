import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { Redis } from "ioredis";
import { expect, onTestFinished, test } from "vitest";
import { startShoal } from "../../test/support/processes.ts";
import { type Origin, ProtectedCache } from "./protected-cache.ts";

async function startCache(load: Origin["load"]) {
  const redis = new Redis((await startShoal()).port, "127.0.0.1");
  onTestFinished(() => redis.disconnect());
  const options = { name: "shop", ttlSeconds: 600, lockMs: 600_000 };
  const cache = new ProtectedCache(redis, { ids: async () => ["1"], load }, options);
  await cache.buildFilter();
  return { redis, cache };
}

test("the example shows all three protections at work", async () => {
  const { port } = await startShoal(["--shoal-ttl-jitter-percent", "50"]);
  const args = [join(import.meta.dirname, "main.ts"), `redis://127.0.0.1:${port}`];
  const { stdout } = await promisify(execFile)(process.execPath, args);
  expect(Number(/made-up IDs, database queries: (\d+)/.exec(stdout)![1])).toBeLessThan(5);
  expect(stdout).toContain("one cold key, database queries: 1\n");
  const [, first, last] = /expire in (\d+) to (\d+) s/.exec(stdout)!.map(Number);
  expect(last - first).toBeGreaterThan(150);
  expect(last).toBeLessThanOrEqual(900);
});

test("a loader that has lost its lock neither stores its value nor frees the next holder's", async () => {
  const { redis, cache } = await startCache(async (id) => {
    await redis.set(`${cache.keyOf(id)}:lock`, "next holder");
    return "stale";
  });
  expect(await cache.get("1")).toBe("stale");
  const key = cache.keyOf("1");
  expect(await redis.mget(key, `${key}:lock`)).toEqual([null, "next holder"]);
});

test("a load that fails frees the lock", async () => {
  const { redis, cache } = await startCache(() => Promise.reject(new Error("database is down")));
  await expect(cache.get("1")).rejects.toThrow("database is down");
  expect(await redis.exists(`${cache.keyOf("1")}:lock`)).toBe(0);
});

test("a new ID is served once it is announced, and every ID if the filter is lost", async () => {
  const { redis, cache } = await startCache(async (id) => `product ${id}`);
  expect(await cache.get("2")).toBeNull();
  await cache.announce("2");
  expect(await cache.get("2")).toBe("product 2");
  await redis.flushall();
  await cache.announce("3");
  expect(await cache.get("1")).toBe("product 1");
});
