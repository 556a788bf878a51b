import { expect, test } from "vitest";
import { onKubernetes } from "../kubernetes/kubernetes.ts";
import { Ledger } from "../kubernetes/ledger.ts";
import type { Resource } from "../kubernetes/resource.ts";
import { expectShape, keepKillingOperator } from "./support.ts";

async function expectScalesTo(cache: Resource, spec: object) {
  cache.edit(spec);
  await cache.ready();
  await expectShape(cache);
}

test("3, 9, 3 and 1 shards leave even slots each time, and nothing behind", () =>
  onKubernetes(1, async (kubernetes) => {
    const cache = await kubernetes.deploy({ shards: 3 });
    const ledger = (await new Ledger(cache).fill(200)).start();
    const progress: number[][] = [];
    kubernetes.store.listeners.add(({ object: { status } }) => {
      if (status?.progress) progress.push([status.progress.done, status.progress.remaining]);
    });
    await expectScalesTo(cache, { shards: 9 });
    expect(new Set(progress.map(([done, remaining]) => done + remaining))).toEqual(
      new Set([10_921]),
    );
    expect(progress.at(-1)![0]).toBeGreaterThan(0);
    await expectScalesTo(cache, { shards: 3 });
    await expectScalesTo(cache, { shards: 1 });
    await expectScalesTo(cache, { shards: 2 });
    await ledger.expectIntact();
  }));

test("a drained shard stays to redirect the clients that still have the old map", () =>
  onKubernetes(1, async (kubernetes, world) => {
    const cache = await kubernetes.deploy({ shards: 2 });
    const drained = cache.primary(1);
    cache.edit({ shards: 1 });
    await cache.reports("Removing");
    await world.sleep(6000);
    // This key's slot was in the second shard.
    await expect(cache.ask(drained, "GET", "a")).rejects.toThrow(/^MOVED 15495 /);
    await cache.ready();
    await expectShape(cache);
  }));

test("a shrink that would not fit is refused before anything moves, and more memory lets it go on", () =>
  onKubernetes(2, async (kubernetes) => {
    const cache = await kubernetes.deploy({ shards: 3, config: { maxmemory: "3mb" } });
    const ledger = await new Ledger(cache).fill(240, 16_000);
    kubernetes.writes.length = 0;
    cache.edit({ shards: 1 });
    await cache.reports("ShrinkWouldNotFit");
    expect(cache.status).toMatchObject({ state: "Stalled", shards: 3 });
    expect(kubernetes.writes.filter(({ host }) => host)).toEqual([]);
    await expectScalesTo(cache, { config: { maxmemory: "100mb" } });
    await ledger.expectIntact();
  }));

test("replicas and spares go up and down, with a handover where the primary would go", () =>
  onKubernetes(3, async (kubernetes, world) => {
    const cache = await kubernetes.deploy({ shards: 3, replicasPerShard: 0 });
    const ledger = new Ledger(cache).start();
    await expectScalesTo(cache, { replicasPerShard: 2, spareReplicas: 2 });
    cache.annotate({ "shoal.dev/switchover": "cache-shard-1-2@now" });
    await world.until(() => cache.primary(1) === "cache-shard-1-2");
    await expectScalesTo(cache, { replicasPerShard: 1, spareReplicas: 1 });
    await expectScalesTo(cache, { replicasPerShard: 0, spareReplicas: 0 });
    await ledger.expectIntact();
  }));

test("scaling that is changed again half way ends at the last size asked for", () =>
  onKubernetes(4, async (kubernetes, world) => {
    const cache = await kubernetes.deploy({ shards: 3 });
    const ledger = (await new Ledger(cache).fill(100)).start();
    cache.edit({ shards: 6 });
    await world.until(() => cache.status.progress.done > 0);
    cache.edit({ shards: 2 });
    await world.until(() => cache.events.some((event) => event.includes("Removed shard")));
    await expectScalesTo(cache, { shards: 6 });
    await ledger.expectIntact();
  }));

test("a shard that is wanted again half way through its removal gets new volumes before any slot", () =>
  onKubernetes(11, async (kubernetes, world) => {
    const cache = await kubernetes.deploy({ shards: 2, replicasPerShard: 0 });
    const ledger = await new Ledger(cache).fill(30);
    const { operator } = kubernetes;
    operator.beforeCall = ({ text }) => text.startsWith("delete StatefulSet") && operator.kill();
    cache.edit({ shards: 1 });
    await world.until(() => !operator.isAlive);
    kubernetes.startOperator();
    await expectScalesTo(cache, { shards: 2 });
    expect(
      cache.get("PersistentVolumeClaim", "data-cache-shard-1-0").metadata.deletionTimestamp,
    ).toBeUndefined();
    await ledger.expectIntact();
  }));

test("shards whose pods could never start are removed when the spec shrinks again", () =>
  onKubernetes(5, async (kubernetes, world) => {
    const cache = await kubernetes.deploy({ shards: 3 });
    for (const node of kubernetes.nodes) node.isCordoned = true;
    cache.edit({ shards: 5, replicasPerShard: 2 });
    await world.until(() => cache.status.message.includes("nodes are available"));
    await expectScalesTo(cache, { shards: 3, replicasPerShard: 1 });
  }));

test("scaling out and in completes though the operator keeps dying", () =>
  onKubernetes(6, async (kubernetes) => {
    const cache = await kubernetes.deploy({ shards: 3 });
    const ledger = (await new Ledger(cache).fill(100)).start();
    const tally = keepKillingOperator(kubernetes);
    await expectScalesTo(cache, { shards: 4 });
    await expectScalesTo(cache, { shards: 3 });
    expect(tally.deaths).toBeGreaterThan(10);
    await ledger.expectIntact();
  }));

test.each(["source", "target"].flatMap((end) => [2, 8].map((delayMs) => ({ end, delayMs }))))(
  "a slot move completes when its $end is killed $delayMs ms into it",
  ({ end, delayMs }) =>
    onKubernetes(delayMs, async (kubernetes, world) => {
      const cache = await kubernetes.deploy({ shards: 3 });
      const ledger = (await new Ledger(cache, { confirmedBy: 1 }).fill(100)).start();
      const { promise: killed, resolve } = Promise.withResolvers<void>();
      kubernetes.operator.beforeCall = ({ text }) => {
        if (!text.includes("MIGRATESLOTS")) return;
        kubernetes.operator.beforeCall = undefined;
        const { machine } = cache.running(cache.primary(end === "source" ? 0 : 3));
        world.scheduler.after(delayMs, () => resolve(machine.crash()));
      };
      cache.edit({ shards: 4 });
      await killed;
      await cache.ready();
      await expectShape(cache);
      await ledger.expectIntact();
    }),
);

test("no slot moves to a new shard until a failover has settled", () =>
  onKubernetes(7, async (kubernetes, world) => {
    const cache = await kubernetes.deploy({ shards: 3 });
    const ledger = new Ledger(cache).start();
    const old = cache.primary(0);
    kubernetes.timing.startMs = (pod) => (pod === old ? 20_000 : 1000);
    world.network.latencyMs = () => 30;
    cache.deletePod(old);
    cache.edit({ shards: 4 });
    const unsettled: string[] = [];
    kubernetes.operator.beforeCall = ({ text }) => {
      if (text.includes("MIGRATESLOTS") && !cache.running(old)?.isRunning) unsettled.push(text);
    };
    await cache.ready();
    expect(unsettled).toEqual([]);
    await expectShape(cache);
    await ledger.expectIntact();
  }));

test("a shrink goes by live roles, after a staying and a leaving shard have failed over", () =>
  onKubernetes(8, async (kubernetes) => {
    const cache = await kubernetes.deploy({ shards: 4 });
    const ledger = (await new Ledger(cache).fill(100)).start();
    const successors = [cache.replicas(1)[0], cache.replicas(3)[0]];
    for (const shard of [1, 3]) cache.deletePod(cache.primary(shard));
    await cache.recovers();
    expect([cache.primary(1), cache.primary(3)]).toEqual(successors);
    await expectScalesTo(cache, { shards: 3 });
    await ledger.expectIntact();
  }));

test("when a shard loses its replica while another is drained, only a spare drifts", () =>
  onKubernetes(9, async (kubernetes, world) => {
    const cache = await kubernetes.deploy({ shards: 4, spareReplicas: 1 });
    const ledger = (await new Ledger(cache).fill(100)).start();
    const [lost] = cache.replicas(1);
    const strays = new Set<string>();
    kubernetes.store.listeners.add(({ kind, object: { metadata } }) => {
      const home = /-shard-(\d+)-/.exec(metadata.name)?.[1];
      if (kind === "Pod" && home && metadata.labels["shoal.dev/shard"] !== home)
        strays.add(metadata.name);
    });
    kubernetes.timing.startMs = () => 60_000;
    cache.deletePod(lost);
    cache.edit({ shards: 3 });
    await world.until(
      () => cache.names("StatefulSet").length === 4,
      "the shrink to finish",
      55_000,
    );
    expect(cache.replicas(1)).toEqual(["cache-spare-0"]);
    await cache.ready();
    expect(strays).toEqual(new Set());
    await expectShape(cache);
    await ledger.expectIntact();
  }));

test("every shard survives the loss of a zone, and primaries spread out again when it returns", () =>
  onKubernetes(10, async (kubernetes, world) => {
    const cache = await kubernetes.deploy({ shards: 3 });
    const ledger = new Ledger(cache, { confirmedBy: 1 }).start(200);
    const zones = () =>
      new Set(cache.podsWith("primary").map((pod) => cache.running(pod).node.zone));
    await world.sleep(1000);
    kubernetes.nodes[0].losePower();
    await world.until(
      () => cache.status.state === "Degraded" && zones().size === 2 && !zones().has("a"),
    );
    kubernetes.nodes[0].restore();
    await cache.ready();
    await world.until(() => zones().size === 3);
    expect(cache.events).toContainEqual(expect.stringContaining("to spread the primaries"));
    await ledger.expectIntact();
  }));
