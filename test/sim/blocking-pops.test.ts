import { expect, test } from "vitest";
import { simulate } from "./world/world.ts";

/** Sends a command from a new client, and returns once the server has had time to block it. */
async function block(world, server, line) {
  const reply = server
    .connect()
    .call(...line.split(" "))
    .catch((error) => error.message);
  await world.sleep(100);
  return { reply };
}

test("clients blocked on a list are served in the order in which they came", () =>
  simulate(1, async (world) => {
    const server = await world.startServer();
    const first = await block(world, server, "BRPOP other jobs 0");
    const second = await block(world, server, "BLMPOP 0 1 jobs LEFT COUNT 5");
    const third = await block(world, server, "BLPOP jobs 2");
    await server.connect().call("RPUSH", "jobs", "a", "b", "c");
    expect(await first.reply).toEqual(["jobs", "c"]);
    expect(await second.reply).toEqual(["jobs", ["a", "b"]]);
    expect(await third.reply).toBeNull();
  }));

test("an element passes down a chain of blocked moves", () =>
  simulate(1, async (world) => {
    const server = await world.startServer();
    const last = await block(world, server, "BLPOP third 0");
    await block(world, server, "BRPOPLPUSH second third 0");
    await block(world, server, "BLMOVE first second LEFT RIGHT 0");
    const client = server.connect();
    await client.call("LPUSH", "first", "job");
    expect(await last.reply).toEqual(["third", "job"]);
    expect(await client.call("DBSIZE")).toBe(0);
  }));

test("a blocked move whose destination is not a list fails and leaves the element", () =>
  simulate(1, async (world) => {
    const server = await world.startServer();
    const mover = await block(world, server, "BLMOVE jobs taken LEFT LEFT 0");
    const client = server.connect();
    await client.call("SET", "taken", "text");
    await client.call("LPUSH", "jobs", "job");
    expect(await mover.reply).toMatch(/^WRONGTYPE/);
    expect(await client.call("LRANGE", "jobs", 0, -1)).toEqual(["job"]);
  }));

test("a client that waits for a sorted set sleeps through a list of the same name", () =>
  simulate(1, async (world) => {
    const server = await world.startServer();
    const waiter = await block(world, server, "BZPOPMAX due 0");
    const client = server.connect();
    await client.call("LPUSH", "due", "job");
    await client.call("ZADD", "next", 1, "low", 2, "high");
    await client.call("RENAME", "next", "due");
    expect(await waiter.reply).toEqual(["due", "high", "2"]);
  }));
