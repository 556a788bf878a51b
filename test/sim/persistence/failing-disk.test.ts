import { expect, test } from "vitest";
import { type DiskOperation, SimulatedDisk, systemError } from "../world/disk.ts";
import { simulate } from "../world/world.ts";
import { AOF_ALWAYS, AOF_ON, boot, INCREMENT, jobsDone, RDB, runAll } from "./support.ts";

function fail(disk: SimulatedDisk, failing: DiskOperation, code: string) {
  disk.beforeOperation = (operation) => {
    if (operation === failing) throw systemError(code);
  };
}

test("a full disk refuses writes, serves reads, and catches up once there is room", () =>
  simulate(1, async (world) => {
    const disk = new SimulatedDisk();
    const { machine, client } = await boot(world, disk, AOF_ON);
    // The write that meets the full disk gets part of the way.
    const file = disk.mount(machine.process).open(INCREMENT, "append");
    file.write(Buffer.from("*2\r\n$6\r\nSEL"));
    fail(disk, "write", "ENOSPC");
    await client.call("INCR", "n");
    await expect(client.call("INCR", "n")).rejects.toThrow(/^MISCONF.*ENOSPC/);
    expect(await client.call("GET", "n")).toBe("1");
    expect(await client.info()).toMatchObject({ aof_last_write_status: "err" });
    disk.beforeOperation = undefined;
    await world.until(() => client.call("INCR", "n"));
    machine.crash();
    expect(await (await boot(world, disk, AOF_ON)).client.call("GET", "n")).toBe("2");
  }));

test.each(["write", "sync"] as const)(
  "under always, a write whose %s fails is never acknowledged",
  (operation) =>
    simulate(2, async (world) => {
      const disk = new SimulatedDisk();
      const { machine, client } = await boot(world, disk, AOF_ALWAYS);
      const bystander = machine.connect();
      fail(disk, operation, "EIO");
      await expect(client.call("SET", "doubtful", 1)).rejects.toThrow("connection closed");
      await world.sleep(5000);
      await expect(bystander.call("SET", "k", 1)).rejects.toThrow(/^MISCONF/);
      disk.beforeOperation = undefined;
      await world.until(() => bystander.call("SET", "k", 2));
      machine.losePower();
      await machine.start();
      expect(await machine.connect().call("GET", "k")).toBe("2");
    }),
);

test("after a failed sync the AOF is written anew, since the kernel may have dropped the data", () =>
  simulate(3, async (world) => {
    const disk = new SimulatedDisk();
    const { machine, client } = await boot(world, disk, AOF_ON);
    disk.beforeOperation = (operation) => {
      if (operation !== "sync") return;
      disk.beforeOperation = undefined;
      disk.write(INCREMENT, "");
      throw systemError("EIO");
    };
    await client.call("SET", "k", "v");
    await world.until(async () => (await client.info()).aof_rewrites === "1");
    await jobsDone(world, client);
    machine.losePower();
    await machine.start();
    expect(await machine.connect().call("GET", "k")).toBe("v");
  }));

test("a failed save keeps the old file, and refuses writes until a retry succeeds", () =>
  simulate(4, async (world) => {
    const disk = new SimulatedDisk();
    const { client } = await boot(world, disk, ["--save", "3600", "1"]);
    await runAll(client, [["SAVE"], ["SET", "k", 1]]);
    const old = disk.read(RDB);
    fail(disk, "write", "ENOSPC");
    await expect(client.call("SAVE")).rejects.toThrow(/ENOSPC/);
    await client.call("BGSAVE");
    await jobsDone(world, client);
    expect([disk.paths, disk.read(RDB)]).toEqual([[RDB], old]);
    await expect(client.call("SET", "k", 2)).rejects.toThrow(/^MISCONF/);
    disk.beforeOperation = undefined;
    await world.until(() => client.call("SET", "k", 2));
    expect(disk.read(RDB)).not.toEqual(old);
  }));

test("a rewrite that fails at any one of its steps loses nothing", () =>
  simulate(5, async (world) => {
    let failingStep = 0;
    for (let hasFailed = true; hasFailed; failingStep++) {
      const disk = new SimulatedDisk();
      const { machine, client } = await boot(world, disk, AOF_ALWAYS);
      await client.call("INCR", "n");
      let step = 0;
      disk.beforeOperation = () => {
        if (step++ === failingStep) throw systemError("EIO");
      };
      await client.call("BGREWRITEAOF").catch(() => {});
      await jobsDone(world, client);
      hasFailed = step > failingStep;
      disk.beforeOperation = undefined;
      for (const command of ["INCR n", "BGREWRITEAOF", "INCR n"])
        await client.call(...command.split(" "));
      if (failingStep % 2 === 0) await jobsDone(world, client);
      machine.losePower();
      await machine.start();
      expect(await machine.connect().call("GET", "n"), `step ${failingStep}`).toBe("3");
      machine.crash();
    }
    expect(failingStep).toBeGreaterThan(15);
  }));

test("automatic rewrites that keep failing are spaced out, and leave few increments", () =>
  simulate(6, async (world) => {
    const disk = new SimulatedDisk();
    const { client } = await boot(world, disk, [...AOF_ON, "--auto-aof-rewrite-min-size", "1kb"]);
    disk.beforeOperation = (operation, path) => {
      if (operation === "write" && path.endsWith(".base")) throw systemError("ENOSPC");
    };
    await client.call("SET", "k", "x".repeat(2000));
    await world.sleep(30_000);
    expect(await client.info()).toMatchObject({
      aof_rewrites: "3",
      aof_last_bgrewrite_status: "err",
    });
    disk.beforeOperation = undefined;
    await world.until(async () => (await client.info()).aof_last_bgrewrite_status === "ok");
    expect(disk.paths.map((path) => path.split("appendonly.aof.")[1])).toEqual([
      "2.base.rdb",
      "5.incr.aof",
      "manifest",
    ]);
  }));

test.each([
  ["no", 1],
  ["yes", undefined],
])(
  "a replica whose disk fails follows replica-ignore-disk-write-errors %s",
  (ignores, exitStatus) =>
    simulate(7, async (world) => {
      const primary = await boot(world, new SimulatedDisk(), ["--repl-diskless-sync-delay", "0"]);
      const disk = new SimulatedDisk();
      const { machine, client } = await boot(world, disk, [
        ...AOF_ON,
        "--replica-ignore-disk-write-errors",
        ignores,
      ]);
      await client.call("REPLICAOF", primary.machine.address, 6379);
      await world.until(async () => (await client.info()).master_link_status === "up");
      await jobsDone(world, client);
      fail(disk, "write", "ENOSPC");
      for (let round = 0; round < 2; round++) {
        await primary.client.call("INCR", "n");
        await world.sleep(1000);
      }
      expect(machine.process.exitStatus).toBe(exitStatus);
    }),
);
