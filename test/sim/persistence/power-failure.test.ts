import { expect, test } from "vitest";
import { encodeCommand } from "../../../image/protocol/resp-writer.ts";
import type { SimulatedClient } from "../world/client.ts";
import { SimulatedDisk } from "../world/disk.ts";
import { simulate, type World } from "../world/world.ts";
import { AOF_ALWAYS, AOF_ON, boot, jobsDone, runAll } from "./support.ts";

const STATES_PER_OPERATION = 2;
/** A second, the tick that notices it, and the sync itself. */
const EVERYSEC_WINDOW_MS = 1150;

/** Writes numbered entries, each in a transaction that also counts them. */
class Ledger {
  readonly acknowledgedAtMs: number[] = [];
  readonly #world: World;

  constructor(world: World) {
    this.#world = world;
  }

  get count() {
    return this.acknowledgedAtMs.length;
  }

  async write(client: SimulatedClient, entries: number, pauseMs = 1) {
    for (; entries > 0; entries--) {
      await runAll(client, [
        ["MULTI"],
        ["RPUSH", "entries", this.count],
        ["INCR", "count"],
        ["EXEC"],
      ]);
      this.acknowledgedAtMs.push(this.#world.nowMs);
      await this.#world.sleep(pauseMs);
    }
  }
}

/** Keeps what the disk could hold if the power failed at each of its operations. */
class Outages {
  readonly operations = new Set<string>();
  readonly #states: { disk: SimulatedDisk; promised: number; where: string }[] = [];
  readonly #world: World;

  constructor(world: World, disk: SimulatedDisk, promised: () => number) {
    this.#world = world;
    disk.beforeOperation = (operation, path) => {
      this.operations.add(operation);
      for (let state = 0; state < STATES_PER_OPERATION; state++) {
        const where = `before the ${operation} of ${path}`;
        this.#states.push({
          disk: disk.afterPowerFailure(world.random),
          promised: promised(),
          where,
        });
      }
    };
  }

  /** Returns the highest count that any state had to hold. */
  async expectEachToLoad(args: string[]) {
    for (const { disk, promised, where } of this.#states) {
      const { machine, client } = await boot(this.#world, disk, args);
      const [entries, count] = await runAll(client, [
        ["LRANGE", "entries", 0, -1],
        ["GET", "count"],
      ]);
      expect(Number(count), where).toBeGreaterThanOrEqual(promised);
      expect(entries, where).toEqual(Array.from({ length: Number(count) }, (_, at) => String(at)));
      machine.crash();
    }
    expect([...this.operations]).toEqual(expect.arrayContaining(["write", "sync", "rename"]));
    return this.#states.at(-1)!.promised;
  }
}

/** Makes a job last long enough for several writes to fall inside it. */
const SLOW = ["--rdb-key-save-delay", "2000"];

test.each(["yes", "no"])(
  "under always, no outage from the first start through two rewrites loses a write (preamble %s)",
  (preamble) =>
    simulate(1, async (world) => {
      const disk = new SimulatedDisk();
      const ledger = new Ledger(world);
      const outages = new Outages(world, disk, () => ledger.count);
      const args = [...AOF_ALWAYS, "--aof-use-rdb-preamble", preamble];
      const { machine, client } = await boot(world, disk, [...args, ...SLOW]);
      for (let round = 0; round < 2; round++) {
        await ledger.write(client, 2);
        await client.call("BGREWRITEAOF");
        await ledger.write(client, 5);
        await jobsDone(world, client);
      }
      await machine.stop();
      expect(await outages.expectEachToLoad(args)).toBe(14);
    }),
);

test("under everysec, an outage around a rewrite loses about a second at most", () =>
  simulate(2, async (world) => {
    const disk = new SimulatedDisk();
    const ledger = new Ledger(world);
    const { machine, client } = await boot(world, disk, [
      ...AOF_ON,
      "--rdb-key-save-delay",
      "400000",
    ]);
    const promised = () =>
      ledger.acknowledgedAtMs.filter((at) => at < world.nowMs - EVERYSEC_WINDOW_MS).length;
    const outages = new Outages(world, disk, promised);
    await ledger.write(client, 10, 250);
    await client.call("BGREWRITEAOF");
    await ledger.write(client, 15, 250);
    machine.crash();
    expect(await outages.expectEachToLoad(AOF_ON)).toBeGreaterThan(15);
  }));

test("under no, an outage around a rewrite leaves a whole beginning of the history", () =>
  simulate(3, async (world) => {
    const disk = new SimulatedDisk();
    const ledger = new Ledger(world);
    const { machine, client } = await boot(world, disk, [
      ...AOF_ON,
      "--appendfsync",
      "no",
      ...SLOW,
    ]);
    let beforeRewrite = 0;
    const outages = new Outages(world, disk, () => beforeRewrite);
    await ledger.write(client, 5);
    await client.call("BGREWRITEAOF");
    beforeRewrite = ledger.count;
    await ledger.write(client, 8);
    await jobsDone(world, client);
    machine.crash();
    expect(await outages.expectEachToLoad(AOF_ON)).toBe(5);
  }));

test("an outage during a save leaves the last complete snapshot, or the new one", () =>
  simulate(4, async (world) => {
    const disk = new SimulatedDisk();
    const ledger = new Ledger(world);
    const { machine, client } = await boot(world, disk, SLOW);
    let saved = 0;
    const outages = new Outages(world, disk, () => saved);
    for (const command of ["SAVE", "BGSAVE", "BGSAVE", "SAVE"]) {
      const { count } = ledger;
      await client.call(command);
      await ledger.write(client, 3);
      await jobsDone(world, client);
      saved = count;
    }
    machine.crash();
    expect(await outages.expectEachToLoad([])).toBe(6);
  }));

test("an outage while the AOF is being turned on falls back to the RDB", () =>
  simulate(5, async (world) => {
    const disk = new SimulatedDisk();
    const ledger = new Ledger(world);
    const { machine, client } = await boot(world, disk, ["--appendfsync", "always", ...SLOW]);
    await ledger.write(client, 3);
    await client.call("SAVE");
    const isOn = () => machine.server.persistence.aof.state === "on";
    const outages = new Outages(world, disk, () => (isOn() ? ledger.count : 3));
    await client.call("CONFIG", "SET", "appendonly", "yes");
    await ledger.write(client, 10);
    machine.crash();
    expect(await outages.expectEachToLoad(AOF_ON)).toBe(12);
  }));

test("an outage while an old single file is being moved loses none of it", () =>
  simulate(6, async (world) => {
    const disk = new SimulatedDisk();
    const commands = [
      encodeCommand(["RPUSH", "entries", 0, 1]),
      encodeCommand(["SET", "count", 2]),
    ];
    disk.write("/data/appendonly.aof", Buffer.concat(commands));
    const outages = new Outages(world, disk, () => 2);
    (await boot(world, disk, AOF_ON)).machine.crash();
    expect(disk.paths).toContain("/data/appendonlydir/appendonly.aof");
    expect(await outages.expectEachToLoad(AOF_ON)).toBe(2);
  }));
