import { createHash } from "node:crypto";
import { createClient } from "redis";
import { expect, onTestFinished, test } from "vitest";
import { startRedis, startShoal } from "../support/processes.ts";

const items = (prefix: string, count: number) =>
  Array.from({ length: count }, (_, n) => `${prefix}${n}`);

test("a filter knows every item, and stays under its error rate as it grows", async () => {
  const { client } = await startShoal();
  await client.call("BF.RESERVE", "growing", 0.01, 500);
  await client.call("BF.RESERVE", "fixed", 0.01, 10_000, "NONSCALING");
  for (const key of ["growing", "fixed"]) {
    const added = await client.call("BF.MADD", key, ...items("in", 10_000));
    expect(await client.call("BF.CARD", key)).toBe(added.filter(Boolean).length);
    expect(await client.call("BF.MEXISTS", key, ...items("in", 10_000))).not.toContain(0);
    const mistaken = await client.call("BF.MEXISTS", key, ...items("out", 20_000));
    // 200 are expected of a full filter, and this allows for three standard deviations.
    expect(mistaken.filter(Boolean).length).toBeLessThan(243);
  }
  expect(await client.call("BF.INFO", "growing", "FILTERS")).toEqual([5]);
});

test.for([2, 3] as const)("node-redis's Bloom commands work in RESP%i", async (RESP) => {
  const { port } = await startShoal();
  const redis = await createClient({ RESP, socket: { host: "127.0.0.1", port } }).connect();
  onTestFinished(() => redis.destroy());
  expect(await redis.bf.reserve("f", 0.001, 1000, { EXPANSION: 4 })).toBe("OK");
  expect(await redis.bf.add("f", "a")).toBe(true);
  expect(await redis.bf.insert("f", ["a", "b"], { NOCREATE: true })).toEqual([false, true]);
  expect(await redis.bf.mExists("f", ["b", "c"])).toEqual([true, false]);
  expect(await redis.bf.exists("absent", "a")).toBe(false);
  expect(await redis.bf.info("f")).toMatchObject({
    Capacity: 1000,
    "Number of items inserted": 2,
    "Expansion rate": 4,
  });
});

test("a request that cannot be met gets an error and stores nothing", async () => {
  const { client } = await startShoal();
  for (const [line, error] of [
    ["BF.RESERVE f 1 100", "error rate range"],
    ["BF.RESERVE f x 100", "bad error rate"],
    ["BF.RESERVE f 0.1 0", "capacity should be larger"],
    ["BF.RESERVE f 0.1 9223372036854775807", "exceeds maximum allowed size"],
    ["BF.RESERVE f 0.1 9 EXPANSION", "no expansion"],
    ["BF.RESERVE f 0.1 9 EXPANSION 2 NONSCALING", "cannot expand"],
    ["BF.INSERT f NOCREATE ITEMS a", "not found"],
    ["BF.INSERT f CAPACITY 10 ITEMS", "wrong number of arguments"],
    ["BF.INSERT f ERROR 2 ITEMS a", "Bad argument"],
    ["BF.INFO f", "not found"],
  ]) {
    expect((await client.call(...line.split(" "))).error, line).toContain(error);
  }
  expect(await client.call("DBSIZE")).toBe(0);
  const insert = "BF.INSERT f CAPACITY 2 NONSCALING ITEMS a b a c d".split(" ");
  expect(await client.call(...insert)).toEqual([
    1,
    1,
    0,
    { error: "ERR non scaling filter is full" },
  ]);
  expect(await client.call("BF.RESERVE", "f", 0.1, 9)).toEqual({ error: "ERR item exists" });
});

test("a string that is not a whole filter is refused", async () => {
  const { client } = await startShoal();
  await client.call("BF.ADD", "f", "a");
  const sound = await client.call("GET", "f");
  const patched = (at: number) => `${sound.slice(0, at)}\xff${sound.slice(at + 1)}`;
  for (const value of [
    "text",
    sound.slice(0, -1),
    `${sound}x`,
    ...[4, 16, 24, 32, 40, 48].map(patched),
  ]) {
    await client.call("SET", "f", value);
    expect((await client.call("BF.ADD", "f", "b")).error).toMatch(/^WRONGTYPE/);
  }
});

test("the bytes of version 1 never change", async () => {
  const { client } = await startShoal();
  await client.call("BF.MADD", "f", ...items("item ", 250));
  const digest = createHash("sha1").update(await client.call("GET", "f"), "latin1");
  expect(digest.digest("hex")).toBe("d22c4caa448203b64d9ac621c1848fbf2744c23a");
});

test("Redis rebuilds our filters from the commands that we log", async () => {
  const shoal = await startShoal(["--appendonly", "yes"]);
  await shoal.client.call("BF.RESERVE", "large", 0.001, 100_000);
  await shoal.client.call("BF.MADD", "large", ...items("a", 100));
  await shoal.client.call("BF.MADD", "growing", ...items("b", 1000));
  const digest = await shoal.client.call("DEBUG", "DIGEST");
  await shoal.stop();
  const redis = await startRedis(["--appendonly", "yes"], { directory: shoal.directory });
  expect(await redis.client.call("DBSIZE")).toBe(2);
  expect(await redis.client.call("DEBUG", "DIGEST")).toBe(digest);
});
