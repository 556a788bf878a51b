import { describe, expect, it } from "vitest";
import { simulate } from "../world/world.ts";
import {
  ask,
  expectSameData,
  info,
  linked,
  logged,
  start,
  startPair,
  startReplica,
  syncCounts,
} from "./support.ts";

const transfers = ["yes", "no"].flatMap((diskless) =>
  ["disabled", "swapdb"].map((load) => ({ diskless, load })),
);

describe.each(transfers)("with diskless sync $diskless and diskless load $load", (mode) => {
  const args = `--repl-diskless-sync ${mode.diskless} --repl-diskless-load ${mode.load}`;

  it("gives replicas that arrive together one snapshot, and the writes made meanwhile", () =>
    simulate(1, async (world) => {
      const slow = "--repl-diskless-sync-delay 1 --rdb-key-save-delay 500 --rdbcompression no";
      const primary = await start(world, "primary", `${args} ${slow}`);
      const client = primary.connect();
      await client.call("DEBUG", "POPULATE", 2000, "key", 300);
      const follow = `${args} --replicaof ${primary.address} 6379`;
      const replicas = [await start(world, "a", follow), await start(world, "b", follow)];
      for (let n = 0; !replicas.every(({ server }) => server.replication.link?.isUp); n++) {
        await client.call("APPEND", `key:${n}`, "more");
        await world.sleep(20);
      }
      await expectSameData(world, primary, ...replicas);
      expect(await info(primary)).toMatchObject({ sync_full: "2", total_forks: "1" });
    }));

  it("serves the old data during a transfer, and keeps it when the transfer breaks", () =>
    simulate(2, async (world) => {
      const primary = await start(world, "primary", `${args} --rdbcompression no`);
      await ask(primary, "DEBUG", "POPULATE", 2000, "key", 1000);
      const replica = await start(world, "replica", args);
      await ask(replica, "SET", "old", "data");
      world.network.latencyMs = (from) => (from === primary.address ? 50 : 0.1);
      await ask(replica, "REPLICAOF", primary.address, 6379);
      await world.until(async () => Number((await info(replica)).master_sync_read_bytes) > 1e5);
      expect(await ask(replica, "GET", "old")).toBe("data");
      expect(await info(replica)).toMatchObject({ shoal_ready: "0" });
      primary.crash();
      await world.until(async () => (await info(replica)).master_sync_in_progress === "0");
      expect(await ask(replica, "KEYS", "*")).toEqual(["old"]);
      expect(replica.process.host.disk.list("/data")).toEqual([]);
    }));
});

it("gives up the old data when memory cannot hold both sets", () =>
  simulate(3, async (world) => {
    const primary = await start(world, "primary", "--rdb-key-save-delay 1000");
    await ask(primary, "DEBUG", "POPULATE", 1000);
    const replica = await start(
      world,
      "replica",
      "--repl-diskless-load swapdb --loading-process-events-interval-bytes 1024",
    );
    await ask(replica, "SET", "old", "data");
    replica.process.host.process.residentBytes = () => 2 ** 30;
    await ask(replica, "REPLICAOF", primary.address, 6379);
    await logged(world, "Flushing old data");
    await expect(ask(replica, "GET", "old")).rejects.toThrow(/^LOADING/);
    await expectSameData(world, primary, replica);
  }));

it("never answers LOADING while it loads a small snapshot", () =>
  simulate(11, async (world) => {
    const primary = await start(world, "primary");
    const replica = await start(world, "replica", `--replicaof ${primary.address} 6379`);
    replica.disk.backgroundSyncMs = 50;
    const client = replica.connect();
    while (!replica.server.replication.link!.isUp) expect(await client.call("DBSIZE")).toBe(0);
  }));

it("resumes from the backlog while it reaches back far enough, and copies everything after", () =>
  simulate(4, async (world) => {
    const { primary, replica } = await startPair(world, "--repl-backlog-size 16kb");
    const missWrite = async (size: number) => {
      replica.process.pause();
      await ask(primary, "CLIENT", "KILL", "TYPE", "replica");
      await ask(primary, "SET", "missed", "x".repeat(size));
      replica.process.resume();
      await expectSameData(world, primary, replica);
    };
    await missWrite(15_000);
    expect(await syncCounts(primary)).toEqual({ full: 1, partial: 1 });
    await missWrite(17_000);
    expect(await syncCounts(primary)).toEqual({ full: 2, partial: 1 });
  }));

it("applies a transaction exactly once when the link breaks in the middle of it", () =>
  simulate(5, async (world) => {
    const { primary, replica } = await startPair(world, "--repl-backlog-size 10mb");
    const leaf = await startReplica(world, replica, "leaf");
    const client = primary.connect();
    world.network.latencyMs = (from) => (from === primary.address ? 100 : 0.1);
    const writes = [
      ["INCR", "n"],
      ["SELECT", 3],
      ["SET", "big", "x".repeat(1e6)],
      ["INCR", "n"],
    ];
    for (const words of [["MULTI"], ...writes, ["EXEC"]]) void client.call(...words);
    await world.until(() => replica.server.replication.link!.follower!.client.transaction);
    await ask(replica, "CLIENT", "KILL", "TYPE", "master");
    expect(await ask(leaf, "GET", "n")).toBeNull();
    await expectSameData(world, primary, replica, leaf);
    expect(await ask(leaf, "GET", "n")).toBe("1");
    expect(await syncCounts(primary)).toEqual({ full: 1, partial: 1 });
  }));

it("starts afresh when the stream cannot be parsed, instead of resuming into the same bytes", () =>
  simulate(10, async (world) => {
    const { primary } = await startPair(world);
    const args = "--shoal-refuse-empty-primary yes";
    const replica = await startReplica(world, primary, "careful", args);
    primary.server.replication.stream.appendCommand(Buffer.from("*1\r\nnonsense\r\n"));
    await ask(primary, "SET", "after", "1");
    await expectSameData(world, primary, replica);
    expect(await syncCounts(primary)).toMatchObject({ partial: 0 });
  }));

it("tells a replica of a replica which database the stream has selected", () =>
  simulate(6, async (world) => {
    const { primary, replica } = await startPair(world);
    const client = primary.connect();
    await client.call("SELECT", 7);
    await client.call("SET", "before", "1");
    const leaf = await startReplica(world, replica, "leaf");
    await client.call("SET", "after", "1");
    await expectSameData(world, primary, replica, leaf);
  }));

describe.each([
  ["an RDB", "--save 3600 1"],
  ["an AOF", "--appendonly yes"],
])("restarting from %s", (_, storage) => {
  it("copies no data set, whichever side restarts", () =>
    simulate(7, async (world) => {
      const { primary, replica } = await startPair(world, storage);
      const client = primary.connect();
      await client.call("SELECT", 2);
      await client.call("SET", "brief", "1", "PX", 30_000);
      await world.sleep(15_000);
      await replica.stop();
      await client.call("INCR", "n");
      await replica.start();
      await expectSameData(world, primary, replica);
      expect(await syncCounts(primary)).toEqual({ full: 1, partial: 1 });

      await primary.stop();
      await world.sleep(20_000);
      await primary.start();
      await ask(primary, "INCR", "n");
      await world.sleep(1000);
      await expectSameData(world, primary, replica);
      expect(await syncCounts(primary)).toEqual({ full: 0, partial: 1 });
    }));

  it("resumes even if it is told of its primary only after it has started", () =>
    simulate(8, async (world) => {
      const primary = await start(world, "primary");
      const replica = await start(world, "replica", storage);
      await ask(replica, "REPLICAOF", primary.address, 6379);
      await linked(world, replica);
      for (let restarts = 0; restarts < 2; restarts++) {
        await replica.stop();
        await ask(primary, "INCR", "n");
        await replica.start();
      }
      await ask(replica, "REPLICAOF", primary.address, 6379);
      await expectSameData(world, primary, replica);
      expect(await syncCounts(primary)).toEqual({ full: 1, partial: 1 });
    }));
});

it("never resumes a replica that is ahead of a primary which restarted from older data", () =>
  simulate(9, async (world) => {
    const { primary, replica } = await startPair(world);
    await ask(primary, "SAVE");
    await ask(primary, "SET", "a", "1");
    await expectSameData(world, primary, replica);
    replica.process.pause();
    primary.crash();
    await primary.start();
    for (const key of "bcd") await ask(primary, "SET", key, "1");
    replica.process.resume();
    await expectSameData(world, primary, replica);
    expect(await syncCounts(primary)).toEqual({ full: 1, partial: 0 });
  }));

it.each([1, 2, 3, 4, 5, 6])("converges through seeded changes of shape (seed %i)", (seed) =>
  simulate(seed, async (world) => {
    const pick = <T>(items: readonly T[]) => world.random.pick(items);
    const args = "--appendonly yes --repl-backlog-size 16kb --repl-timeout 15";
    const nodes = await Promise.all(["a", "b", "c", "d"].map((name) => start(world, name, args)));
    for (let round = 0; round < 6; round++) {
      const tree = [pick(nodes)];
      await ask(tree[0], "REPLICAOF", "NO", "ONE");
      for (const node of nodes.filter((other) => other !== tree[0])) {
        await ask(node, "REPLICAOF", pick(tree).address, 6379);
        tree.push(node);
      }
      const [primary, ...replicas] = tree;
      const client = primary.connect();
      for (let step = 0; step < 20; step++) {
        await client.call("SELECT", pick([0, 1, 2]));
        await client.call("APPEND", pick(["x", "y", "z"]), "v".repeat(pick([1, 100, 9000])));
        await world.sleep(pick([0, 1, 200]));
        if (step % 5 === 0) await ask(pick(nodes), "CLIENT", "KILL", "TYPE", "replica");
      }
      await expectSameData(world, primary, ...replicas);
      const victim = pick(nodes);
      const ending = pick(["stop", "crash", "losePower"] as const);
      if (ending === "stop") await victim.stop();
      else victim[ending]();
      await victim.start();
    }
  }),
);
