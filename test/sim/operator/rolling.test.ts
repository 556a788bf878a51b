import { expect, test } from "vitest";
import { onKubernetes } from "../kubernetes/kubernetes.ts";
import { Ledger } from "../kubernetes/ledger.ts";
import type { Resource } from "../kubernetes/resource.ts";
import { expectShape, keepKillingOperator, uidsOf, watchPodsDown } from "./support.ts";

const imagesOf = (cache: Resource) =>
  new Set(cache.children("Pod").map(({ spec }) => spec.containers[0].image));

test.each([{}, { ephemeral: true }])(
  "a new image replaces one pod at a time, replicas first, on storage %o",
  (storage) =>
    onKubernetes(1, async (kubernetes) => {
      const cache = await kubernetes.deploy({ shards: 3, storage });
      const ledger = (await new Ledger(cache).fill(50)).start();
      const replicas = cache.podsWith("replica");
      const down = watchPodsDown(cache);
      cache.edit({ image: "shoal:2" });
      await cache.ready();
      const deleted = kubernetes.writes.flatMap(
        ({ text }) => /^delete Pod (.*)/.exec(text)?.[1] ?? [],
      );
      expect([deleted.slice(0, 3), deleted.length]).toEqual([replicas, 6]);
      expect([imagesOf(cache), down.count]).toEqual([new Set(["shoal:2"]), 1]);
      expect(ledger.longestWaitMs).toBeLessThan(250);
      await expectShape(cache);
      await ledger.expectIntact();
    }),
);

test("a roll completes though the operator keeps dying, and its watches lag", () =>
  onKubernetes(2, async (kubernetes) => {
    const cache = await kubernetes.deploy({ shards: 2, spareReplicas: 1 });
    const ledger = new Ledger(cache).start();
    const before = Object.values(uidsOf(cache));
    const down = watchPodsDown(cache);
    kubernetes.faults.watchDelayMs = 1000;
    keepKillingOperator(kubernetes);
    cache.annotate({ "shoal.dev/restarted-at": "now" });
    await cache.recovers();
    expect(Object.values(uidsOf(cache)).filter((uid) => before.includes(uid))).toEqual([]);
    expect(down.count).toBe(1);
    await ledger.expectIntact();
  }));

test.each([
  { bad: { resources: { requests: { memory: "1Ti" } } }, cause: "0/3 nodes are available" },
  { bad: { image: "shoal:absent" }, cause: "ImagePullBackOff" },
])(
  "a roll halts at one pod down with $cause, and resumes when the spec is corrected",
  ({ bad, cause }) =>
    onKubernetes(3, async (kubernetes, world) => {
      const cache = await kubernetes.deploy({ shards: 1 });
      const ledger = new Ledger(cache).start(1000);
      const down = watchPodsDown(cache);
      cache.edit(bad);
      await world.until(() => cache.status.message.includes(cause));
      if (bad.image) await cache.reports("PodCannotStart", 400_000);
      cache.edit({ image: null, resources: null });
      await cache.ready();
      expect([imagesOf(cache), down.count]).toEqual([new Set(["shoal:1"]), 1]);
      await ledger.expectIntact();
    }),
);

test("with no volumes and no replicas a roll is refused, and adding a replica lets it go on", () =>
  onKubernetes(4, async (kubernetes) => {
    const cache = await kubernetes.deploy({
      shards: 3,
      replicasPerShard: 0,
      storage: { ephemeral: true },
    });
    const ledger = await new Ledger(cache).fill(50);
    const uids = uidsOf(cache);
    cache.edit({ image: "shoal:2" });
    await cache.reports("RollWouldLoseData");
    expect(uidsOf(cache)).toEqual(uids);
    cache.edit({ replicasPerShard: 1 });
    await cache.ready();
    expect(imagesOf(cache)).toEqual(new Set(["shoal:2"]));
    await ledger.expectIntact();
  }));

test("a Standalone with no volume is replaced once a person accepts the loss", () =>
  onKubernetes(5, async (kubernetes) => {
    const cache = await kubernetes.deploy({ mode: "Standalone", storage: { ephemeral: true } });
    cache.edit({ image: "shoal:2" });
    await cache.reports("RollWouldLoseData");
    cache.acceptDataLoss();
    await cache.ready();
    expect(imagesOf(cache)).toEqual(new Set(["shoal:2"]));
  }));

test("with volumes and no replicas, primaries restart in place or lean on a spare", () =>
  onKubernetes(6, async (kubernetes) => {
    const cache = await kubernetes.deploy({ shards: 3, replicasPerShard: 0, spareReplicas: 1 });
    const ledger = (await new Ledger(cache).fill(50)).start();
    cache.edit({ image: "shoal:2" });
    await cache.ready();
    expect(imagesOf(cache)).toEqual(new Set(["shoal:2"]));
    await expectShape(cache);
    await ledger.expectIntact();
  }));

test("a switchover happens once, and spreading does not undo it", () =>
  onKubernetes(7, async (kubernetes, world) => {
    const cache = await kubernetes.deploy({ shards: 2 });
    const [replica] = cache.replicas(0);
    cache.annotate({ "shoal.dev/switchover": `${replica}@1` });
    await world.until(() => cache.status.lastSwitchover === `${replica}@1`);
    await world.sleep(40_000);
    expect(cache.primary(0)).toBe(replica);
    cache.annotate({ "shoal.dev/switchover": "stranger@2" });
    await world.until(() => cache.status.lastSwitchover === "stranger@2");
    expect(cache.events).toContainEqual(
      expect.stringContaining('Cannot switch over to "stranger"'),
    );
  }));
