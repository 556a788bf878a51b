import { expect, test } from "vitest";
import { ask, expectSameData } from "../replication/support.ts";
import type { Machine } from "../world/machine.ts";
import { simulate } from "../world/world.ts";
import { Counter } from "./counter.ts";
import { GROUP, SimulatedGroup, TIMEOUT_MS } from "./simulated-group.ts";

/** `SENTINEL_SEEDS=200` runs more. */
const SEEDS = Array.from({ length: Number(process.env.SENTINEL_SEEDS ?? 3) }, (_, at) => at + 1);

function strike(group: SimulatedGroup, victim: Machine) {
  const { network, random } = group.world;
  const pick = <T>(items: T[]) => items[Math.floor(random.fraction() * items.length)];
  const faults = [
    () => victim.crash(),
    () => victim.losePower(),
    () => victim.process.run(() => victim.server.shutdown.onSignal("SIGTERM")),
    () => victim.process.pauseFor(random.fraction() * TIMEOUT_MS * 2),
    () => network.isolate(victim.address),
    () => network.block(pick([...group.servers, ...group.sentinels]).address, victim.address),
    () => network.heal(),
    () => void ask(pick(group.sentinels), "SENTINEL", "FAILOVER", GROUP).catch(() => {}),
  ];
  pick(faults)();
}

test.each(SEEDS)("after a series of faults, one primary leads and all have its data (%i)", (seed) =>
  simulate(seed, async (world) => {
    const group = await SimulatedGroup.start(world, {
      inPods: true,
      serverArgs: "--appendonly yes",
    });
    const machines = [...group.servers, ...group.sentinels];
    const primary = group.servers[0];
    await ask(primary, "SET", "early", "value");
    await expectSameData(world, primary, ...group.servers.slice(1));
    await world.sleep(TIMEOUT_MS);
    const counter = new Counter(group);
    for (let turn = 0; turn < 10; turn++) {
      const chosen = machines[Math.floor(world.random.fraction() * machines.length)];
      if (!chosen.process.isAlive) void group.recreate(chosen);
      else strike(group, (world.random.fraction() < 0.4 && group.writable[0]) || chosen);
      await world.sleep(world.random.fraction() ** 2 * TIMEOUT_MS * 2);
    }
    world.network.heal();
    // Long enough for any shutdown that has begun.
    for (let second = 0; second < 21; second++) {
      for (const it of machines.filter(({ process }) => !process.isAlive)) void group.recreate(it);
      if (machines.every(({ server }) => server.notReadyReason === undefined)) break;
      await world.sleep(1000);
    }
    await counter.stop();
    const leader = await group.settled();
    await expectSameData(world, leader, ...group.servers.filter((it) => it !== leader));
    expect(await ask(leader, "GET", "early")).toBe("value");
  }),
);
