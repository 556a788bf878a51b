import { expect, test } from "vitest";
import { encodeCommand } from "../../../image/protocol/resp-writer.ts";
import { simulate, type World } from "../world/world.ts";

const EMPTY_RDB = `REDIS0010\xff${"\0".repeat(8)}`;

function stream(...commands: string[][]) {
  return commands.map((words) => encodeCommand(words).toString("latin1")).join("");
}

/** A server, the connection that reset it, and one that has sent an empty RDB. */
async function beginImport(world: World, args = "--appendonly no") {
  const machine = await world.startServer(["--shoal-import", "yes", ...args.split(" ")]);
  const [control, feed] = [machine.connect(), machine.connect()];
  await control.call("SHOAL.IMPORT", "RESET", "begun");
  await feed.call("SHOAL.IMPORT", "OPEN");
  await feed.call("SHOAL.IMPORT", "FEED", EMPTY_RDB);
  await feed.call("SHOAL.IMPORT", "ENDRDB");
  return { machine, control, feed };
}

test("SHOAL.IMPORT is refused while it is off, out of order, or with bad arguments", () =>
  simulate(1, async (world) => {
    const client = (await world.startServer()).connect();
    const send = (...words: string[]) => client.call("SHOAL.IMPORT", ...words);
    await expect(send("RESET", "a")).rejects.toThrow("shoal-import is off");
    await client.call("CONFIG", "SET", "shoal-import", "yes");
    await expect(send("OPEN")).rejects.toThrow("send RESET first");
    await expect(send("RESET", "a\r\nrole:slave")).rejects.toThrow("printable");
    await send("RESET", "a");
    await expect(send("FEED", "REDIS")).rejects.toThrow("send OPEN first");
    await expect(send("ENDRDB")).rejects.toThrow("no RDB is open");
    await expect(send("OPEN", "SLOTS", "9-1")).rejects.toThrow("syntax error");
    expect(await client.info("shoal")).toMatchObject({ shoal_import_note: "a" });
  }));

test("writes can arrive a byte at a time, and half a transaction is never applied", () =>
  simulate(2, async (world) => {
    const { machine, feed } = await beginImport(world);
    const whole = stream(["MULTI"], ["SET", "a", "1"], ["EXEC"]);
    for (const byte of whole + stream(["MULTI"], ["SET", "b", "2"])) {
      await feed.call("SHOAL.IMPORT", "FEED", byte);
    }
    const client = machine.connect();
    await client.call("CONFIG", "SET", "shoal-import", "no");
    expect(await client.call("KEYS", "*")).toEqual(["a"]);
  }));

test.each([
  [["JSON.SET", "a", "$", "1"], '"JSON.SET", which Shoal does not support'],
  [["INCRBY", "a", "many"], "incrby: ERR value is not an integer"],
  [["RESTORE-ASKING", "a", "0", "x"], "the source is moving slots"],
])("the write %j ends an import with its cause", (words, cause) =>
  simulate(3, async (world) => {
    const { feed } = await beginImport(world);
    await expect(feed.call("SHOAL.IMPORT", "FEED", stream(words))).rejects.toThrow(cause);
    await world.until(() => feed.isClosed);
  }),
);

test("a new attempt closes the connections of the last, and drops what they wrote", () =>
  simulate(4, async (world) => {
    const { machine, control, feed } = await beginImport(world);
    await feed.call("SHOAL.IMPORT", "FEED", stream(["SET", "a", "1"]));
    await machine.connect().call("SHOAL.IMPORT", "RESET", "again");
    await world.until(() => feed.isClosed && control.isClosed);
    const client = machine.connect();
    await client.call("CONFIG", "SET", "shoal-import", "no");
    expect(await client.call("DBSIZE")).toBe(0);
  }));

test.each([1, 2, 3, 4])(
  "a note is answered once it and the data survive a power failure (%i)",
  (seed) =>
    simulate(seed, async (world) => {
      const { machine, control, feed } = await beginImport(
        world,
        "--appendonly yes --appendfsync no",
      );
      await feed.call("SHOAL.IMPORT", "FEED", stream(["SET", "a", "1"]));
      await control.call("SHOAL.IMPORT", "NOTE", "complete");
      machine.losePower();
      await machine.start();
      expect(await machine.connect().info("shoal", "keyspace")).toMatchObject({
        shoal_import_note: "complete",
        db0: expect.stringContaining("keys=2,"),
      });
    }),
);
