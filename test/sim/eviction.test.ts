import { expect, test } from "vitest";
import { simulate } from "./world/world.ts";

const VALUE = "x".repeat(1000);
const LIMIT = 2 * 1024 * 1024;

async function start(world, policy) {
  const machine = await world.startServer([
    "--maxmemory",
    String(LIMIT),
    "--maxmemory-policy",
    policy,
  ]);
  return { server: machine.server, client: machine.connect() };
}

async function fill(client, prefix, count, options = (_n): any[] => []) {
  for (let n = 0; n < count; n++) await client.call("SET", `${prefix}:${n}`, VALUE, ...options(n));
}

const survivors = async (client, prefix) => (await client.call("KEYS", `${prefix}:*`)).length;

test("without eviction, a full server refuses growth and still reads and deletes", () =>
  simulate(1, async (world) => {
    const { client } = await start(world, "noeviction");
    await expect(fill(client, "key", 3000)).rejects.toThrow(/^OOM /);
    expect(await client.call("GET", "key:0")).toBe(VALUE);
    expect(await client.call("DEL", "key:0", "key:1", "key:2", "key:3")).toBe(4);
  }));

test.each(["volatile-lru", "volatile-lfu", "volatile-random", "volatile-ttl"])(
  "%s evicts only keys that expire",
  (policy) =>
    simulate(2, async (world) => {
      const { client } = await start(world, policy);
      await fill(client, "lasting", 500);
      await fill(client, "brief", 3000, () => ["EX", 1000]);
      expect(await survivors(client, "lasting")).toBe(500);
      await expect(fill(client, "more", 3000)).rejects.toThrow(/^OOM /);
      expect(await survivors(client, "brief")).toBe(0);
    }),
);

test.each(["allkeys-lru", "allkeys-lfu"])("%s keeps the keys that are in use", (policy) =>
  simulate(3, async (world) => {
    const { client } = await start(world, policy);
    await fill(client, "hot", 100);
    for (let round = 0; round < 20; round++) {
      await client.call("MGET", ...Array.from({ length: 100 }, (_, n) => `hot:${n}`));
      await fill(client, `cold:${round}`, 200);
      await world.sleep(1000);
    }
    expect(await survivors(client, "hot")).toBeGreaterThan(95);
    expect(Number((await client.info("memory")).used_memory)).toBeLessThan(LIMIT * 1.06);
  }),
);

test("volatile-ttl evicts the keys that expire soonest", () =>
  simulate(4, async (world) => {
    const { client } = await start(world, "volatile-ttl");
    await fill(client, "late", 300, () => ["EX", 9000]);
    await fill(client, "soon", 3000, () => ["EX", 100]);
    expect(await survivors(client, "late")).toBeGreaterThan(295);
  }));

test("a stalled snapshot does not make eviction empty the server", () =>
  simulate(5, async (world) => {
    const { client, server } = await start(world, "allkeys-random");
    await fill(client, "old", 2000);
    const before = await client.call("DBSIZE");
    server.store.snapshot();
    await fill(client, "new", 2000);
    expect(await client.call("DBSIZE")).toBeGreaterThan(before * 0.9);
  }));

test("memory goes back after most keys are deleted", () =>
  simulate(6, async (world) => {
    const machine = await world.startServer();
    const client = machine.connect();
    await client.call("DEBUG", "POPULATE", 20_000, "key", 1000);
    const full = Number((await client.info("memory")).allocator_active);
    const doomed = Array.from({ length: 20_000 }, (_, n) => `key:${n}`).filter(
      (_, n) => n % 10 !== 0,
    );
    await client.call("DEL", ...doomed);
    await world.sleep(1000);
    expect(Number((await client.info("memory")).allocator_active)).toBeLessThan(full / 4);
    expect(await client.call("GET", "key:19990")).toMatch(/^value:19990/);
  }));

test("the messages that evictions cause do not cause ever more evictions", () =>
  simulate(7, async (world) => {
    const machine = await world.startServer(["--maxmemory-policy", "allkeys-lru"]);
    const client = machine.connect();
    const listeners = Array.from({ length: 10 }, () => machine.connect());
    for (const listener of listeners) await listener.call("SUBSCRIBE", "__keyevent@0__:evicted");
    await client.call("CONFIG", "SET", "notify-keyspace-events", "Ee");
    await fill(client, "x".repeat(4000), 300);
    const used = Number((await client.info("memory")).used_memory);
    await client.call("CONFIG", "SET", "maxmemory", used - 50_000);
    await world.sleep(1500);
    expect(listeners[0].pushed.length).toBeGreaterThan(0);
    expect(await client.call("DBSIZE")).toBeGreaterThan(250);
  }));
