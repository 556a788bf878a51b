import { expect, test } from "vitest";
import { onKubernetes } from "../kubernetes/kubernetes.ts";
import { Ledger } from "../kubernetes/ledger.ts";
import { expectShape, keepKillingOperator } from "./support.ts";

test("three shards are Ready soon after their pods start, spread over the zones, and then quiet", () =>
  onKubernetes(1, async (kubernetes, world) => {
    kubernetes.timing.startMs = () => 5000;
    const cache = await kubernetes.deploy({ shards: 3 });
    expect(world.nowMs).toBeLessThan(9000);
    await expectShape(cache);
    expect(cache.status).toMatchObject({ state: "Ready", shards: 3, readyPods: "6/6" });
    expect(cache.status.topology.map(({ slots }) => slots)).toEqual([
      "0-5461",
      "5462-10922",
      "10923-16383",
    ]);
    expect(cache.status.conditions.map(({ type, status }) => `${type}=${status}`)).toEqual([
      "Available=True",
      "Ready=True",
      "Reconciling=False",
      "Stalled=False",
    ]);
    expect(new Set(cache.podsWith("primary").map((pod) => cache.running(pod).node.zone)).size).toBe(
      3,
    );
    expect(cache.endpoints()).toEqual(cache.names("Pod"));
    expect(cache.endpoints("cache-replicas")).toEqual(cache.podsWith("replica"));

    await world.sleep(1000);
    kubernetes.writes.length = 0;
    const ledger = new Ledger(cache).start(200);
    cache.edit({ shards: 3 });
    await world.sleep(32_000);
    expect(kubernetes.writes).toEqual([]);
    await ledger.expectIntact();
  }));

test("the default user cannot change the topology", () =>
  onKubernetes(1, async (kubernetes) => {
    const cache = await kubernetes.deploy({ shards: 1 });
    const client = await cache.connect(cache.replicas()[0]);
    for (const subcommand of [
      "FAILOVER",
      "RESET",
      "FLUSHSLOTS",
      "FORGET a",
      "DELSLOTS 1",
      "BUMPEPOCH",
    ]) {
      await expect(client.call("CLUSTER", ...subcommand.split(" "))).rejects.toThrow("NOPERM");
    }
    expect(await client.call("CLUSTER", "SLOTS")).toHaveLength(1);
    expect(cache.status.warnings).toEqual([expect.stringContaining("a lost node needs a person")]);
  }));

test("a cluster forms though the operator keeps dying", () =>
  onKubernetes(2, async (kubernetes) => {
    const tally = keepKillingOperator(kubernetes);
    await expectShape(await kubernetes.deploy({ shards: 3, spareReplicas: 1 }));
    expect(tally.deaths).toBeGreaterThan(20);
  }));

test("a cluster forms through API errors and late watches", () =>
  onKubernetes(3, async (kubernetes) => {
    Object.assign(kubernetes.faults, { errorRate: 0.2, watchDelayMs: 3000 });
    await expectShape(await kubernetes.deploy({ shards: 3 }));
  }));

test("a cluster forms, fails over and reshards on IPv6", () =>
  onKubernetes(4, async (kubernetes) => {
    kubernetes.addresses.family = 6;
    const cache = await kubernetes.deploy({ shards: 3 });
    const ledger = new Ledger(cache).start();
    cache.deletePod(cache.primary(1));
    await cache.recovers();
    cache.edit({ shards: 4 });
    await cache.ready();
    await expectShape(cache);
    await ledger.expectIntact();
  }));

test("a resource made again over its kept volumes, with fewer shards, keeps every key", () =>
  onKubernetes(5, async (kubernetes, world) => {
    const cache = await kubernetes.deploy({ shards: 3 });
    const ledger = await new Ledger(cache).fill(100);
    cache.delete();
    await world.until(() => cache.names("Pod").length === 0);
    await kubernetes.deploy({ shards: 2 });
    await expectShape(cache);
    await ledger.expectIntact();
  }));
