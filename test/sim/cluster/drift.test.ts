import { expect, test } from "vitest";
import { simulate } from "../world/world.ts";
import { ask, idOf, isPrimary, POD_SETTINGS, SimulatedCluster } from "./simulated-cluster.ts";
import { Writer } from "./workload.ts";

const SPARE = { "shoal-replica-drift": "spare" };

test.each([1, 2, 3])(
  "a spare drifts to an exposed shard, which then survives a second loss (seed %i)",
  (seed) =>
    simulate(seed, async (world) => {
      const cluster = await SimulatedCluster.form(world, {
        shards: 3,
        replicas: 1,
        settings: POD_SETTINGS,
      });
      const [[primary, replica], [host]] = cluster.shards;
      const spare = await cluster.addReplica(host, "spare", SPARE);
      const writer = new Writer(cluster, { confirmations: 1, everyMs: 50 });
      await world.sleep(500);
      primary.losePower();
      await world.until(() => cluster.replicasOf(replica).includes(spare));
      await cluster.settled();
      replica.losePower();
      await world.until(() => isPrimary(spare));
      expect(cluster.ownersOf(0)).toEqual([spare]);
      await writer.expectIntact();
    }),
);

test("members stay, however many their shard has", () =>
  simulate(1, async (world) => {
    const cluster = await SimulatedCluster.form(world, {
      shards: 3,
      replicas: 2,
      settings: POD_SETTINGS,
    });
    const [primary, ...replicas] = cluster.shards[0];
    for (const replica of replicas) replica.crash();
    await world.sleep(8000);
    expect(cluster.replicasOf(primary)).toEqual([]);
  }));

test("by Redis's rule the largest shard gives up its lowest ID, down to the barrier", () =>
  simulate(1, async (world) => {
    const cluster = await SimulatedCluster.form(world, { shards: 3, replicas: 2 });
    const [[exposed, ...lost], [largest]] = cluster.shards;
    await cluster.addReplica(largest, "third");
    const [lowest] = cluster.replicasOf(largest).map(idOf).sort();
    const setBarrier = (count: number) =>
      Promise.all(
        cluster.live.map((node) => ask(node, "CONFIG", "SET", "cluster-migration-barrier", count)),
      );
    await setBarrier(3);
    for (const replica of lost) replica.crash();
    await world.sleep(9000);
    expect(cluster.replicasOf(exposed)).toEqual([]);
    await setBarrier(1);
    await world.sleep(1000);
    expect(cluster.replicasOf(exposed).map(idOf)).toEqual([lowest]);
  }));

test("a spare that has yet to copy its new shard is not elected with another shard's data", () =>
  simulate(1, async (world) => {
    const cluster = await SimulatedCluster.form(world, { shards: 3, settings: POD_SETTINGS });
    const [primary, host] = cluster.machines;
    const spare = await cluster.addReplica(host, "spare", SPARE);
    await ask(host, "SET", "c", 1);
    await ask(primary, "CONFIG", "SET", "repl-diskless-sync-delay", 60);
    await ask(spare, "CLUSTER", "REPLICATE", idOf(primary));
    await world.sleep(100);
    primary.crash();
    spare.crash();
    await spare.start();
    await world.sleep(8000);
    expect(isPrimary(spare)).toBe(false);
    expect(world.log.join("\n")).toContain("holds no copy of its shard");
  }));
