import { expect, test } from "vitest";
import { ask, expectSameData, info, logged } from "../replication/support.ts";
import { SimulatedDisk } from "../world/disk.ts";
import type { Machine } from "../world/machine.ts";
import { simulate, type World } from "../world/world.ts";
import { Counter } from "./counter.ts";
import { GROUP, isWritable, SimulatedGroup, TIMEOUT_MS, writeFile } from "./simulated-group.ts";

const DURABLE = "--appendonly yes --appendfsync always";

function start(world: World, serverArgs = "", servers = 3) {
  return SimulatedGroup.start(world, { inPods: true, serverArgs, servers });
}

async function write(group: SimulatedGroup, primary: Machine, value: string) {
  await ask(primary, "SET", "key", value);
  const others = group.servers.filter((it) => it !== primary && it.process.isAlive);
  await expectSameData(group.world, primary, ...others);
}

const addresses = (machines: Machine[]) => machines.map(({ address }) => address);

test("a new server takes no writes until it learns its role from the Sentinels", () =>
  simulate(1, async (world) => {
    const group = await start(world);
    await write(group, group.servers[0], "value");
    const added = await group.addServer();
    await expect(ask(added, "SET", "key", "other")).rejects.toThrow(/waiting to be given a role/);
    await group.settled();
    expect(await ask(added, "GET", "key")).toBe("value");
  }));

test("without Sentinels, only REPLICAOF gives a waiting server its role", () =>
  simulate(1, async (world) => {
    const server = await world.startServer(["--shoal-await-role", "yes"]);
    await expect(ask(server, "SET", "key", 1)).rejects.toThrow(/^READONLY/);
    await ask(server, "REPLICAOF", "NO", "ONE");
    expect(await ask(server, "SET", "key", 1)).toBe("OK");
  }));

test.each([0, 5000])("writes resume within a second of a kill, with DNS %i ms late", (delayMs) =>
  simulate(1, async (world) => {
    const group = await start(world);
    await group.acquainted();
    const counter = new Counter(group);
    world.network.dnsDelayMs = delayMs;
    await counter.advanced();
    group.servers[0].crash();
    await counter.stop();
    await group.settled();
    expect(counter.longestGapMs).toBeLessThan(1000);
    expect(world.log.filter((line) => line.includes("+tilt"))).toEqual([]);
  }),
);

test("a primary that is back empty before anyone notices is replaced", () =>
  simulate(1, async (world) => {
    const group = await start(world);
    const [old] = group.servers;
    await write(group, old, "value");
    old.crash();
    await old.start();
    expect(await group.settled()).not.toBe(old);
    expect(await ask(old, "GET", "key")).toBe("value");
  }));

test("an empty primary waits for a silent replica however long it takes", () =>
  simulate(1, async (world) => {
    const group = await start(world, "", 2);
    const [old, replica] = group.servers;
    await write(group, old, "value");
    world.network.isolate(replica.address);
    await logged(world, "+sdown slave");
    old.crash();
    await old.start();
    await world.sleep(TIMEOUT_MS * 4);
    expect((await info(old)).shoal_write_fence).toBe("restart-check");
    world.network.heal();
    expect(await group.settled()).toBe(replica);
    expect(await ask(old, "GET", "key")).toBe("value");
  }));

test("a group that has lost every volume starts empty only on request", () =>
  simulate(1, async (world) => {
    const group = await start(world, DURABLE, 2);
    for (const machine of group.servers) machine.crash();
    for (const machine of group.servers) {
      machine.disk = new SimulatedDisk();
      writeFile(machine, "/data/secret", "a long random secret");
      await group.recreate(machine);
    }
    await world.sleep(TIMEOUT_MS * 3);
    expect(group.writable).toEqual([]);
    await ask(group.servers[0], "REPLICAOF", "NO", "ONE");
    expect(await group.settled()).toBe(group.servers[0]);
  }));

test("a primary with stored data waits out the failure timeout for a silent replica", () =>
  simulate(1, async (world) => {
    const group = await start(world, DURABLE, 2);
    const [primary, replica] = group.servers;
    await write(group, primary, "value");
    replica.losePower();
    primary.crash();
    const restartedAtMs = world.nowMs;
    await primary.start();
    await world.until(() => isWritable(primary));
    expect(world.nowMs - restartedAtMs).toBeGreaterThan(TIMEOUT_MS);
    expect(await ask(primary, "GET", "key")).toBe("value");
  }));

test("a replica that restarts resumes without a full sync", () =>
  simulate(1, async (world) => {
    const group = await start(world, DURABLE);
    const [primary, replica] = group.servers;
    await write(group, primary, "value");
    await replica.stop();
    world.network.dnsDelayMs = 3000;
    await replica.start();
    await group.settled();
    expect(await info(primary)).toMatchObject({ sync_full: "2", sync_partial_ok: "1" });
  }));

test("deleting each primary in turn repeats no value of a counter", () =>
  simulate(1, async (world) => {
    const group = await start(world);
    const counter = new Counter(group);
    for (let turn = 0; turn < 3; turn++) {
      const primary = await group.settled();
      await counter.advanced();
      await primary.stop();
      await group.recreate(primary);
    }
    await counter.stop();
    expect(counter.hasRepeats).toBe(false);
    expect(counter.longestGapMs).toBeLessThan(100);
  }));

test("a handover closes the connections to the old primary", () =>
  simulate(1, async (world) => {
    const group = await start(world);
    const idle = group.servers[0].connect();
    await idle.call("PING");
    await ask(group.sentinels[0], "SENTINEL", "FAILOVER", GROUP);
    await logged(world, "+switch-master");
    expect(idle.isClosed).toBe(true);
  }));

test.each([1, 2, 3])(
  "a cut-off primary stops before it has a successor, and follows it (%i)",
  (seed) =>
    simulate(seed, async (world) => {
      const group = await start(world);
      const [old] = group.servers;
      await world.sleep(TIMEOUT_MS * (1 + world.random.fraction()));
      const cutAtMs = world.nowMs;
      world.network.isolate(old.address);
      await world.until(() => !isWritable(old));
      expect(world.nowMs - cutAtMs).toBeLessThan(TIMEOUT_MS);
      expect(group.writable).toEqual([]);
      await world.until(() => group.writable.length > 0, "a successor", TIMEOUT_MS);
      const [primary] = group.writable;
      await ask(primary, "SET", "key", "newer");
      world.network.heal();
      await world.until(
        () => expect(isWritable(old)).toBe(false) ?? old.server.replication.isReplica,
      );
      expect(await group.settled()).toBe(primary);
      expect(await ask(old, "GET", "key")).toBe("newer");
    }),
);

test("a primary carries on with a majority of the Sentinels, or with all of its replicas", () =>
  simulate(1, async (world) => {
    const group = await start(world);
    const [primary, ...replicas] = group.servers;
    world.network.partition([primary.address], addresses([...replicas, group.sentinels[0]]));
    await world.sleep(TIMEOUT_MS * 3);
    expect(group.writable).toEqual([primary]);
    world.network.heal();
    await group.settled();
    for (const sentinel of group.sentinels) sentinel.losePower();
    await world.sleep(TIMEOUT_MS * 3);
    expect(group.writable).toEqual([primary]);
    // The replica can still send its acknowledgements, but no round trip completes.
    world.network.block(primary.address, replicas[0].address);
    await world.sleep(TIMEOUT_MS);
    expect(group.writable).toEqual([]);
    world.network.heal();
    expect(await group.settled()).toBe(primary);
  }));

test.each([1, 2, 3, 4, 5, 6])(
  "all restart late, in any order, and the newest data leads (%i)",
  (seed) =>
    simulate(seed, async (world) => {
      const group = await start(world, DURABLE);
      const [primary, stale] = group.servers;
      await write(group, primary, "old");
      stale.crash();
      await write(group, primary, "newest");
      const machines = [...group.servers, ...group.sentinels];
      const shuffled = () =>
        machines
          .map((machine) => ({ machine, rank: world.random.fraction() }))
          .toSorted((left, right) => left.rank - right.rank)
          .map(({ machine }) => machine);
      const reused = addresses(shuffled());
      for (const machine of machines) machine.losePower();
      for (const machine of machines) machine.moveTo(world.newAddress());
      for (const machine of shuffled()) {
        await group.recreate(machine, reused.pop());
        await world.sleep(world.random.fraction() * TIMEOUT_MS * 2);
        expect(group.writable.length).toBeLessThan(2);
        expect(group.writable).not.toContain(stale);
      }
      await group.settled();
      for (const server of group.servers) expect(await ask(server, "GET", "key")).toBe("newest");
    }),
);

test("a deposed primary's longer history does not outrank its successor's after a restart", () =>
  simulate(1, async (world) => {
    const group = await start(world, DURABLE, 2);
    const [old, successor] = group.servers;
    await write(group, old, "first");
    await world.sleep(200);
    world.network.partition([old.address], [successor.address]);
    await ask(old, "SET", "key", "never replicated ".repeat(100));
    old.losePower();
    await group.settled();
    await ask(successor, "SET", "key", "newest");
    await world.sleep(200);
    successor.crash();
    world.network.heal();
    await group.recreate(old);
    await group.recreate(successor);
    expect(await group.settled()).toBe(successor);
    expect(await ask(old, "GET", "key")).toBe("newest");
  }));

test("after every Sentinel and replica is replaced five times, only the living are known", () =>
  simulate(1, async (world) => {
    const group = await start(world);
    const [primary, ...replicas] = group.servers;
    await write(group, primary, "value");
    for (let round = 0; round < 5; round++) {
      for (const machine of [...replicas, ...group.sentinels]) {
        machine.crash();
        machine.disk = new SimulatedDisk();
        writeFile(machine, "/data/secret", "a long random secret");
        await group.recreate(machine);
        if (machine.server.sentinel) await group.monitor(machine, primary);
        await group.settled();
      }
    }
    for (const sentinel of group.sentinels) {
      const counts = { "num-slaves": "2", "num-other-sentinels": "2" };
      expect(await group.stateOf(sentinel)).toMatchObject(counts);
    }
    primary.crash();
    expect(await ask(await group.settled(), "GET", "key")).toBe("value");
  }));

test("a stranger on a dead server's address is never linked to the group", () =>
  simulate(1, async (world) => {
    const group = await start(world);
    const plan = { inPods: true, prefix: "other-", secret: "another secret", servers: 2 };
    const other = await SimulatedGroup.start(world, plan);
    await write(group, group.servers[0], "ours");
    await write(other, other.servers[0], "theirs");
    const [dead, stranger] = [group.servers[0], other.servers[1]];
    dead.losePower();
    stranger.crash();
    await other.recreate(stranger, dead.address);
    expect(await ask(await group.settled(), "GET", "key")).toBe("ours");
    await world.sleep(12_000);
    await other.settled();
    expect(await ask(stranger, "GET", "key")).toBe("theirs");
    for (const sentinel of [...group.sentinels, ...other.sentinels]) {
      expect((await group.stateOf(sentinel))["num-other-sentinels"]).toBe("2");
    }
  }));

test("under a peer secret, a client's hello or request for a vote changes nothing", () =>
  simulate(1, async (world) => {
    const group = await start(world);
    const [primary, replica] = group.servers;
    const [sentinel] = group.sentinels;
    const id = "f".repeat(40);
    const hello = [replica.address, 26_379, id, 9, GROUP, group.hostOf(replica), 6379, 9].join();
    for (const it of [primary, sentinel]) await ask(it, "PUBLISH", "__sentinel__:hello", hello);
    const vote = ask(sentinel, "SENTINEL", "is-master-down-by-addr", primary.address, 6379, 9, id);
    await expect(vote).rejects.toThrow(/^NOPERM/);
    expect(await group.stateOf(sentinel)).toMatchObject({ "config-epoch": "0" });
  }));
