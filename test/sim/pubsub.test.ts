import { expect, test } from "vitest";
import { Slice } from "../../image/protocol/slice.ts";
import { slotOf } from "../../image/protocol/slots.ts";
import { simulate, type World } from "./world/world.ts";

async function start(world: World, ...args: string[]) {
  const machine = await world.startServer(args);
  const listener = machine.connect();
  /** What has been pushed since the last time, given time to arrive. */
  const heard = async () => {
    await world.sleep(100);
    return listener.pushed.splice(0);
  };
  return { machine, listener, heard, client: machine.connect() };
}

test("a message reaches channel and pattern subscribers, and shard channels stand apart", () =>
  simulate(1, async (world) => {
    const { machine, listener, heard, client } = await start(world);
    await listener.call("SUBSCRIBE", "news");
    await listener.call("PSUBSCRIBE", "n*");
    await listener.call("SSUBSCRIBE", "news");
    expect(await client.call("PUBLISH", "news", "one")).toBe(2);
    expect(await client.call("SPUBLISH", "news", "two")).toBe(1);
    expect(await heard()).toEqual([
      ["message", "news", "one"],
      ["pmessage", "n*", "news", "one"],
      ["smessage", "news", "two"],
    ]);
    machine.server.pubsub.dropShardChannels((slot) => slot === slotOf(Slice.of("news")));
    expect(await heard()).toEqual([["sunsubscribe", "news", 0]]);
    await listener.call("RESET");
    expect(await client.call("PUBLISH", "news", "three")).toBe(0);
  }));

test("keyspace notifications come only for the selected classes", () =>
  simulate(1, async (world) => {
    const { listener, heard, client } = await start(world, "--notify-keyspace-events", "Ex");
    await listener.call("PSUBSCRIBE", "*");
    await client.call("SET", "key", 1, "PX", 50);
    await world.sleep(1000);
    expect(await heard()).toEqual([["pmessage", "*", "__keyevent@0__:expired", "key"]]);
  }));

test("a message to a client does not split the reply to its own transaction", () =>
  simulate(1, async (world) => {
    const { listener, heard } = await start(world);
    for (const words of ["MULTI", "SUBSCRIBE own", "PUBLISH own hello"])
      await listener.call(...words.split(" "));
    expect(await listener.call("EXEC")).toEqual([["subscribe", "own", 1], 1]);
    expect(await heard()).toEqual([["message", "own", "hello"]]);
  }));

test("a key that was read is invalidated once, also when the table overflows", () =>
  simulate(1, async (world) => {
    const { machine, listener, heard, client } = await start(
      world,
      "--tracking-table-max-keys",
      "2",
    );
    const invalidated = async () => (await heard()).map(([, , keys]) => keys);
    const id = await listener.call("CLIENT", "ID");
    await listener.call("SUBSCRIBE", "__redis__:invalidate");
    await client.call("CLIENT", "TRACKING", "ON", "REDIRECT", id);
    await client.call("MGET", "a", "b", "c");
    expect(await invalidated()).toEqual([["a"]]);
    const writer = machine.connect();
    for (const key of ["b", "b", "unread"]) await writer.call("SET", key, 1);
    await writer.call("FLUSHALL");
    expect(await invalidated()).toEqual([["b"], null]);
  }));

test("MONITOR and the slow log show commands on one line, and no password", () =>
  simulate(1, async (world) => {
    const { listener, heard, client } = await start(world, "--slowlog-log-slower-than", "0");
    await listener.call("MONITOR");
    await client.call("ECHO", "two\r\nlines");
    await client.call("AUTH", "default", "hunter2");
    await client.call("CONFIG", "SET", "masterauth", "hunter2", "nonsense", 1).catch(() => {});
    expect((await heard()).map((line) => line.split("] ")[1])).toEqual([
      String.raw`"ECHO" "two\r\nlines"`,
      '"AUTH" "(redacted)" "(redacted)"',
    ]);
    const entries: string[][][] = await client.call("SLOWLOG", "GET", 2);
    expect(entries.map((entry) => entry[3].join(" "))).toEqual([
      "CONFIG SET masterauth (redacted) nonsense 1",
      "AUTH (redacted) (redacted)",
    ]);
  }));

test("maxmemory-clients closes the client that holds the most, unless it is exempt", () =>
  simulate(1, async (world) => {
    const { machine, client } = await start(world);
    const [small, large, exempt] = [machine.connect(), machine.connect(), machine.connect()];
    await exempt.call("CLIENT", "NO-EVICT", "ON");
    for (const [each, bytes] of [
      [small, 1000],
      [large, 500_000],
      [exempt, 900_000],
    ] as const) {
      await each.call("MULTI");
      await each.call("ECHO", "x".repeat(bytes));
    }
    await client.call("CONFIG", "SET", "maxmemory-clients", "200kb");
    await world.until(() => large.isClosed);
    expect([await small.call("DISCARD"), await exempt.call("DISCARD")]).toEqual(["OK", "OK"]);
    expect((await client.info("stats")).evicted_clients).toBe("1");
  }));
