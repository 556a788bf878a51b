import { expect, test } from "vitest";
import { digestOfStore } from "../../../image/commands/debug/digest.ts";
import { RdbEncoder } from "../../../image/persistence/rdb/encoder.ts";
import { RdbError } from "../../../image/persistence/rdb/errors.ts";
import { RdbLoader } from "../../../image/persistence/rdb/loader.ts";
import { encodeCommand } from "../../../image/protocol/resp-writer.ts";
import { damage } from "../../support/damage.ts";
import { everyType } from "../../support/every-type.ts";
import { createStore } from "../../support/store.ts";
import { SimulatedDisk } from "../world/disk.ts";
import { simulate, type World } from "../world/world.ts";
import { AOF_ON, boot, INCREMENT, RDB, runAll } from "./support.ts";

const MANIFEST = "/data/appendonlydir/appendonly.aof.manifest";
const MEMORY_BOUND_BYTES = 4 * 1024 * 1024;

function resp(...lines: string[]) {
  return lines.map((line) => encodeCommand(line.split(" ")).toString("latin1")).join("");
}

function diskWithAof(...increments: string[]) {
  const disk = new SimulatedDisk();
  const names = increments.map((_, index) => `appendonly.aof.${index + 1}.incr.aof`);
  disk.write(
    MANIFEST,
    names.map((name, index) => `file ${name} seq ${index + 1} type i\n`).join(""),
  );
  names.forEach((name, index) =>
    disk.write(`/data/appendonlydir/${name}`, Buffer.from(increments[index], "latin1")),
  );
  return disk;
}

async function savedSample(world: World) {
  const disk = new SimulatedDisk();
  const { client } = await boot(world, disk);
  await runAll(client, [...everyType(6), ["SAVE"]]);
  return { client, rdb: disk.read(RDB)! };
}

test.each([true, false])(
  "damage to an RDB gives an error, or sound data (checksum: %s)",
  (checksums) =>
    simulate(1, async (world) => {
      const { rdb } = await savedSample(world);
      const store = createStore();
      const { garbage, heap } = store.memory;
      let refused = 0;
      for (let round = 0; round < 600; round++) {
        const loader = new RdbLoader(store.databases, { checksums });
        try {
          loader.feed(damage(rdb, world.random));
          loader.finish();
          digestOfStore(store);
          for (const encoder = new RdbEncoder(store.snapshot()); encoder.next(););
        } catch (error) {
          if (!(error instanceof RdbError)) throw error;
          refused++;
        }
        expect(heap.usedBytes).toBeLessThan(MEMORY_BOUND_BYTES);
        for (const db of store.databases) db.keyspace.drop(false);
        garbage.collect(Infinity);
        expect(store.memory.preservedBytes).toBe(0);
      }
      expect(refused).toBeGreaterThanOrEqual(checksums ? 600 : 200);
      expect(heap.usedBytes).toBeLessThan(64 * 1024);
    }),
);

test("a damaged RDB stops the start, and is left alone", () =>
  simulate(2, async (world) => {
    const { rdb } = await savedSample(world);
    const disk = new SimulatedDisk();
    disk.write(RDB, rdb.subarray(0, -20));
    await expect(boot(world, disk, [...AOF_ON, "--save", "1", "1"])).rejects.toThrow(
      /Fatal error loading.*offset \d+/,
    );
    expect([disk.paths, disk.read(RDB)]).toEqual([[RDB], rdb.subarray(0, -20)]);
  }));

test("a damaged payload is refused, and RESTORE REPLACE keeps the old value", () =>
  simulate(3, async (world) => {
    const { client } = await savedSample(world);
    const payload = Buffer.from(await client.call("DUMP", "stream"), "latin1");
    await client.call("SET", "k", "old");
    const restore = (bytes: Buffer) =>
      client.call("RESTORE", "k", 0, bytes.toString("latin1"), "REPLACE");
    await expect(restore(damage(payload, world.random))).rejects.toThrow(/checksum are wrong/);
    await client.call("DEBUG", "SET-SKIP-CHECKSUM-VALIDATION", 1);
    await expect(
      restore(Buffer.concat([payload.subarray(0, -30), payload.subarray(-10)])),
    ).rejects.toThrow("ERR Bad data format");
    expect(await client.call("GET", "k")).toBe("old");
  }));

test("an AOF cut at any byte loads its whole commands and transactions, and can be added to", () =>
  simulate(4, async (world) => {
    const units = [resp("INCR n"), "#TS:1\r\n", resp("MULTI", "INCR n", "INCR n", "EXEC")];
    const whole = units.join("");
    for (let size = 0; size <= whole.length; size++) {
      const disk = diskWithAof(whole.slice(0, size) + "\0".repeat(size % 2 === 0 ? 0 : 100));
      const expected = size === whole.length ? 3 : Number(size >= units[0].length);
      const { machine, client } = await boot(world, disk, AOF_ON);
      expect(await client.call("INCR", "n")).toBe(expected + 1);
      await client.call("DEBUG", "LOADAOF");
      expect(await client.call("GET", "n")).toBe(String(expected + 1));
      machine.crash();
    }
    expect(world.log.join("\n")).toMatch(/torn tail of 4 bytes .* at offset 28/);
  }));

const first = resp("SET a 1");

test.each<[string, string[], RegExp, string[]?]>([
  ["stray bytes", [`${first}!!${first}`], /Bad file format .*1.incr.aof at offset 27/],
  [
    "a length that hides what follows",
    [`${first}*1\r\n$900\r\nPING\r\n${first}`],
    /Bad file format .* offset 27/,
  ],
  ["a value without its line end", [`*1\r\n$4\r\nPING??${first}`], /Bad file format .* offset 0/],
  [
    "an unknown command",
    [first + resp("HPEXPIREAT h 1")],
    /Unknown command 'HPEXPIREAT' .* offset 27/,
  ],
  ["a database that does not exist", [resp("SELECT 99") + first], /'SELECT' failed .* offset 0/],
  ["a torn file that is not the last", [`${first}*2`, first], /Unexpected end .* offset 27/],
  [
    "a torn tail that may not be cut",
    [`${first}*2`],
    /Unexpected end .* offset 27/,
    ["--aof-load-truncated", "no"],
  ],
])(
  "%s in an AOF stops the start with the offset, and changes no file",
  (_, files, message, args = []) =>
    simulate(5, async (world) => {
      const disk = diskWithAof(...files);
      const changes: string[] = [];
      disk.beforeOperation = (operation) => changes.push(operation);
      await expect(boot(world, disk, [...AOF_ON, ...args])).rejects.toThrow(message);
      expect(changes).toEqual([]);
    }),
);

test("seeded damage to an AOF or its manifest either loads, or is refused in so many words", () =>
  simulate(6, async (world) => {
    const aof = Buffer.concat(everyType(2).map(encodeCommand)).toString("latin1");
    const refusals: string[] = [];
    for (let round = 0; round < 100; round++) {
      const disk = diskWithAof(aof);
      const path = round % 5 === 0 ? MANIFEST : INCREMENT;
      disk.write(path, damage(disk.read(path)!, world.random));
      await boot(world, disk, AOF_ON).then(
        ({ machine }) => machine.crash(),
        (error) => refusals.push(error.message),
      );
    }
    expect(refusals.length).toBeGreaterThan(50);
    expect(refusals.filter((text) => !/at offset \d+|manifest|doesn't exist/.test(text))).toEqual(
      [],
    );
  }));
