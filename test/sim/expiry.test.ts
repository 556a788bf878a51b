import { expect, test } from "vitest";
import { simulate } from "./world/world.ts";

test("a key is there until its time, and gone after it", () =>
  simulate(1, async (world) => {
    const client = (await world.startServer()).connect();
    await client.call("SET", "key", "value", "EX", 60);
    await world.sleep(59_900);
    expect(await client.call("GET", "key")).toBe("value");
    await world.sleep(200);
    expect(await client.call("GET", "key")).toBeNull();
  }));

test("keys that nobody reads are removed in the background", () =>
  simulate(1, async (world) => {
    const client = (await world.startServer()).connect();
    await Promise.all(
      Array.from({ length: 5000 }, (_, n) => client.call("SET", `brief:${n}`, n, "PX", 500)),
    );
    await client.call("SET", "lasting", 1, "EX", 1000);
    await world.until(async () => (await client.call("DBSIZE")) === 1, "expiry", 2000);
    expect((await client.info("stats")).expired_keys).toBe("5000");
  }));

test("jitter lengthens lifetimes by up to its share, and leaves absolute times alone", () =>
  simulate(1, async (world) => {
    const client = (await world.startServer(["--shoal-ttl-jitter-percent", "10"])).connect();
    const lifetimes = [];
    for (let n = 0; n < 100; n++) {
      await client.call("SET", "key", n, "EX", 1000);
      lifetimes.push(await client.call("TTL", "key"));
    }
    expect(Math.min(...lifetimes)).toBeGreaterThanOrEqual(1000);
    expect(Math.max(...lifetimes)).toBeLessThanOrEqual(1100);
    expect(new Set(lifetimes).size).toBeGreaterThan(30);
    await client.call("PEXPIREAT", "key", world.epochMs + 50_000);
    expect(await client.call("PEXPIRETIME", "key")).toBe(world.epochMs + 50_000);
  }));
