import { expect, test } from "vitest";
import { ask, expectSameData, logged } from "../replication/support.ts";
import { simulate, type World } from "../world/world.ts";
import { Counter } from "./counter.ts";
import { GROUP, SimulatedGroup, TIMEOUT_MS } from "./simulated-group.ts";

const count = (world: World, text: string) => world.log.filter((it) => it.includes(text)).length;

test.each([1, 2, 3])(
  "one leader replaces a dead primary, which returns as a replica (%i)",
  (seed) =>
    simulate(seed, async (world) => {
      const group = await SimulatedGroup.start(world, { sentinels: 5 });
      const [old] = group.servers;
      const subscriber = group.sentinels[4].connect();
      await subscriber.call("SUBSCRIBE", "+switch-master");
      await ask(old, "SET", "key", "value");
      await expectSameData(world, old, ...group.servers.slice(1));
      const crashedAtMs = world.nowMs;
      old.crash();
      await logged(world, "+odown");
      expect(world.nowMs - crashedAtMs).toBeGreaterThan(TIMEOUT_MS);
      const primary = await group.settled();
      await old.start();
      expect(await group.settled()).toBe(primary);
      expect(await ask(old, "GET", "key")).toBe("value");
      expect(count(world, "+elected-leader")).toBe(1);
      const route = `${GROUP} ${old.address} 6379 ${primary.address} 6379`;
      expect(subscriber.pushed).toEqual([["message", "+switch-master", route]]);
    }),
);

test("the lowest priority wins, then the highest offset, and priority 0 never", () =>
  simulate(1, async (world) => {
    const group = await SimulatedGroup.start(world, { servers: 5 });
    const [old, never, behind, ahead, reluctant] = group.servers;
    await ask(never, "CONFIG", "SET", "replica-priority", 0);
    await ask(reluctant, "CONFIG", "SET", "replica-priority", 200);
    world.network.partition([old.address], [behind.address]);
    await ask(old, "SET", "key", "value");
    await expectSameData(world, old, ahead);
    old.losePower();
    expect(await group.settled()).toBe(ahead);
  }));

test("a replica that has long been cut off is not promoted", () =>
  simulate(1, async (world) => {
    const group = await SimulatedGroup.start(world, { servers: 2 });
    const [primary, replica] = group.servers;
    await ask(replica, "CONFIG", "SET", "masterauth", "wrong", "masteruser", "nobody");
    await ask(replica, "CLIENT", "KILL", "TYPE", "master");
    await world.sleep(TIMEOUT_MS * 12);
    primary.crash();
    await logged(world, "-failover-abort-no-good-slave");
    expect(group.writable).toEqual([]);
  }));

test("a minority that reaches its quorum still promotes nobody", () =>
  simulate(1, async (world) => {
    const group = await SimulatedGroup.start(world);
    const [survivor, ...others] = group.sentinels;
    await ask(survivor, "SENTINEL", "SET", GROUP, "quorum", 1);
    for (const machine of [...others, group.servers[0]]) machine.crash();
    await logged(world, "-failover-abort-not-elected");
    expect(group.writable).toEqual([]);
    await expect(ask(survivor, "SENTINEL", "CKQUORUM", GROUP)).rejects.toThrow(/^NOQUORUM 1 /);
    await others[0].start();
    expect(await group.settled()).not.toBe(group.servers[0]);
  }));

test("a vote outlives a power failure", () =>
  simulate(1, async (world) => {
    const { sentinels, servers } = await SimulatedGroup.start(world, { servers: 1, sentinels: 1 });
    const askVote = (epoch: number, id: string) =>
      ask(sentinels[0], "SENTINEL", "is-master-down-by-addr", servers[0].address, 6379, epoch, id);
    expect(await askVote(7, "a")).toEqual([0, "a", 7]);
    expect(await askVote(7, "b")).toEqual([0, "a", 7]);
    sentinels[0].losePower();
    await sentinels[0].start();
    expect(await askVote(7, "b")).toEqual([0, "*", 7]);
    expect(await askVote(8, "b")).toEqual([0, "b", 8]);
  }));

test.each(["crash-after-election", "crash-after-promotion"])("the rest go on after a %s", (point) =>
  simulate(1, async (world) => {
    const group = await SimulatedGroup.start(world);
    for (const it of group.sentinels) await ask(it, "SENTINEL", "SIMULATE-FAILURE", point);
    group.servers[0].crash();
    await logged(world, "Sentinel CRASH");
    for (const it of group.sentinels.filter(({ process }) => process.isAlive)) {
      await ask(it, "SENTINEL", "SIMULATE-FAILURE");
    }
    expect(await group.settled()).not.toBe(group.servers[0]);
  }),
);

test("a Sentinel that was stalled acts on nothing until TILT ends", () =>
  simulate(1, async (world) => {
    const group = await SimulatedGroup.start(world, { sentinels: 1 });
    await ask(group.sentinels[0], "SENTINEL", "DEBUG", "tilt-period", 8000);
    group.sentinels[0].process.pauseFor(3000);
    group.servers[0].crash();
    await logged(world, "+tilt");
    await world.sleep(7000);
    expect(count(world, "+sdown")).toBe(0);
    expect(await group.settled()).not.toBe(group.servers[0]);
  }));

test("replicas are moved one at a time, and both scripts are run", () =>
  simulate(1, async (world) => {
    const sentinelArgs = "--sentinel deny-scripts-reconfig no";
    const group = await SimulatedGroup.start(world, { servers: 4, sentinels: 1, sentinelArgs });
    const scripts = ["notification-script", "secret", "client-reconfig-script", "sentinel.conf"];
    await ask(group.sentinels[0], "SENTINEL", "SET", GROUP, ...scripts);
    const [old] = group.servers;
    old.crash();
    const route = `${old.address} 6379 ${(await group.settled()).address} 6379`;
    const stages = world.log.flatMap((line) => /\+slave-reconf-(\w+)/.exec(line)?.[1] ?? []);
    expect(stages).toEqual(["sent", "inprog", "done", "sent", "inprog", "done"]);
    await logged(world, `ran /data/secret +switch-master ${GROUP} ${route}`);
    await logged(world, `ran /data/sentinel.conf ${GROUP} leader start ${route}`);
  }));

test.each([false, true])("SENTINEL FAILOVER loses no write (in pods: %s)", (inPods) =>
  simulate(1, async (world) => {
    const group = await SimulatedGroup.start(world, { inPods });
    const counter = new Counter(group);
    for (const [turn, target] of group.servers.toReversed().entries()) {
      await counter.advanced();
      await ask(
        group.sentinels[turn],
        "SENTINEL",
        "FAILOVER",
        GROUP,
        "TO",
        group.hostOf(target),
        6379,
      );
      await world.until(() => group.writable[0] === target);
      expect(await group.settled()).toBe(target);
    }
    await counter.stop();
    expect(counter.hasRepeats).toBe(false);
    expect(counter.longestGapMs).toBeLessThan(100);
  }),
);

test("SENTINEL FAILOVER gives up, rather than force, when the replica cannot catch up", () =>
  simulate(1, async (world) => {
    const group = await SimulatedGroup.start(world, { servers: 2 });
    const [primary, replica] = group.servers;
    world.network.partition([primary.address], [replica.address]);
    await ask(primary, "SET", "key", "value");
    await ask(group.sentinels[0], "SENTINEL", "FAILOVER", GROUP);
    await logged(world, "-failover-abort-slave-timeout");
    expect(group.writable).toEqual([primary]);
    expect(await ask(primary, "SET", "key", "again")).toBe("OK");
  }));

test.each(["is silent", "has no FAILOVER"])("SENTINEL FAILOVER forces if the primary %s", (cause) =>
  simulate(1, async (world) => {
    const group = await SimulatedGroup.start(world, { sentinels: 1 });
    const [sentinel] = group.sentinels;
    await ask(sentinel, "SENTINEL", "SET", GROUP, "quorum", 2);
    if (cause === "is silent") group.servers[0].losePower();
    else await ask(sentinel, "SENTINEL", "SET", GROUP, "rename-command", "FAILOVER", "absent");
    await ask(sentinel, "SENTINEL", "FAILOVER", GROUP);
    await logged(world, "+switch-master");
    expect(await group.settled()).not.toBe(group.servers[0]);
  }),
);
