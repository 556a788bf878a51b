import { expect, test } from "vitest";
import { simulate, type World } from "./world/world.ts";

async function start(world: World) {
  const server = await world.startServer();
  const client = server.connect();
  await client.call("XGROUP", "CREATE", "jobs", "workers", "$", "MKSTREAM");
  /** The reply is wrapped, so that awaiting this waits only until the command has blocked. */
  const block = async (line: string) => {
    const before = Number((await client.info("clients")).blocked_clients);
    const reply = server
      .connect()
      .call(...line.split(" "))
      .catch((error) => error.message);
    await world.until(async () => Number((await client.info("clients")).blocked_clients) > before);
    return { reply };
  };
  return { client, block };
}

test("a new entry wakes every plain reader, and one consumer of a group", () =>
  simulate(1, async (world) => {
    const { client, block } = await start(world);
    const waiting = [];
    for (const line of [
      "XREAD BLOCK 0 STREAMS other jobs $ $",
      "XREAD BLOCK 0 STREAMS jobs $",
      "XREADGROUP GROUP workers first BLOCK 0 STREAMS jobs >",
      "XREADGROUP GROUP workers second BLOCK 5000 STREAMS jobs >",
    ]) {
      waiting.push((await block(line)).reply);
    }
    await client.call("XADD", "jobs", "1-1", "task", "paint");
    const delivery = [["jobs", [["1-1", ["task", "paint"]]]]];
    expect(await Promise.all(waiting)).toEqual([delivery, delivery, delivery, null]);
    expect(await client.call("XPENDING", "jobs", "workers")).toEqual([
      1,
      "1-1",
      "1-1",
      [["first", "1"]],
    ]);
  }));

test("a reader goes on waiting when the new entry is gone before it can be sent", () =>
  simulate(1, async (world) => {
    const { client, block } = await start(world);
    const { reply } = await block("XREAD BLOCK 0 STREAMS jobs $");
    await client.call("XADD", "jobs", "MAXLEN", 0, "1-1", "task", "trimmed");
    await client.call("XADD", "jobs", "2-1", "task", "kept");
    expect(await reply).toEqual([["jobs", [["2-1", ["task", "kept"]]]]]);
  }));

test.for([
  ["DEL jobs", "UNBLOCKED"],
  ["SET jobs text", "UNBLOCKED"],
  ["FLUSHALL", "UNBLOCKED"],
  ["XGROUP DESTROY jobs workers", "NOGROUP"],
])("%s ends a consumer's wait with %s", ([line, code]) =>
  simulate(1, async (world) => {
    const { client, block } = await start(world);
    const { reply } = await block("XREADGROUP GROUP workers first BLOCK 0 STREAMS jobs >");
    await client.call(...line.split(" "));
    expect(await reply).toMatch(code);
  }),
);

test("an entry can be claimed only once it has been idle for long enough", () =>
  simulate(1, async (world) => {
    const { client } = await start(world);
    const id = await client.call("XADD", "jobs", "*", "task", "paint");
    await client.call("XREADGROUP", "GROUP", "workers", "first", "STREAMS", "jobs", ">");
    const claim = () =>
      client.call("XAUTOCLAIM", "jobs", "workers", "second", 60_000, "-", "JUSTID");
    await world.sleep(59_000);
    expect(await claim()).toEqual(["0-0", [], []]);
    await world.sleep(2000);
    expect(await claim()).toEqual(["0-0", [id], []]);
    expect(await claim()).toEqual(["0-0", [], []]);
  }));
