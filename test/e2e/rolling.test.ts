import { expect, test } from "vitest";
import { until } from "./support/api.ts";
import { startLedger } from "./support/ledger.ts";
import { expectShape } from "./support/shape.ts";
import { createStore, type Store } from "./support/store.ts";

const uidsOf = async (store: Store) => (await store.pods()).map(({ metadata }) => metadata.uid);

function untilMessage(store: Store, text: string) {
  return until(`"${text}" in the status`, async () =>
    (await store.status()).message?.includes(text),
  );
}

test("a roll halts at a pod that no node can take, and resumes with no write lost", async () => {
  const store = await createStore({ shards: 2 });
  const ledger = await startLedger(store);
  const before = await uidsOf(store);

  await store.edit({ resources: { requests: { memory: "100Ti" } } });
  await untilMessage(store, "Insufficient memory");
  expect((await store.status()).readyPods).toBe("3/4");

  await store.edit({
    resources: { requests: { memory: "0.125Gi", cpu: "0.02" }, limits: { memory: "256Mi" } },
    podTemplate: { metadata: { labels: { team: "shop" } } },
  });
  await store.ready();
  expect((await uidsOf(store)).filter((uid) => before.includes(uid))).toEqual([]);
  expect(await store.pods("team=shop")).toHaveLength(4);
  expect((await store.info(await store.primaryOf(0))).maxmemory).toBe(String(112 * 2 ** 20));
  await ledger.expectIntact();
  await expectShape(store, 2);
});

test("settings apply live, and a bad setting or pod template is named and harms nothing", async () => {
  const store = await createStore({ mode: "Standalone" });
  const [pod, uids] = [await store.primaryOf(0), await uidsOf(store)];
  const setting = async (name: string) =>
    (await store.ask(pod, "CONFIG", "GET", name)).split("\n")[1];

  const bad = { loglevel: "notice\nport 1", nonsense: "x", port: 1, timeout: "soon" };
  await store.edit({ config: { appendfsync: false, hz: 20, ...bad } });
  expect(await store.condition("Stalled")).toMatchObject({ reason: "SettingsRefused" });
  const refused = (await store.status()).refusedSettings!.map(({ name }) => name);
  expect(refused.toSorted()).toEqual(Object.keys(bad));
  expect([await setting("appendfsync"), await setting("hz")]).toEqual(["no", "20"]);

  await store.edit({ config: null, podTemplate: { spec: { nodeSelektor: { disk: "fast" } } } });
  expect(await store.condition("Stalled")).toMatchObject({
    reason: "Rejected",
    message: expect.stringContaining("nodeSelektor"),
  });

  await store.edit({ podTemplate: null });
  await store.ready();
  expect([await setting("appendfsync"), await setting("hz")]).toEqual(["everysec", "10"]);
  expect((await store.status()).refusedSettings).toBeUndefined();
  expect(await uidsOf(store)).toEqual(uids);
});

test("a setting that needs a restart rolls the pod, but not while the resource is paused", async () => {
  const store = await createStore({ mode: "Standalone", tls: {} });
  const [ledger, uids] = [await startLedger(store), await uidsOf(store)];
  const databases = () => store.ask("cache-shard-0-0", "CONFIG", "GET", "databases");

  await store.edit({ paused: true, config: { databases: 4 } });
  await untilMessage(store, "paused");
  await ledger.flowing();
  expect([await uidsOf(store), await databases()]).toEqual([uids, "databases\n16"]);

  await store.edit({ paused: null });
  await store.ready();
  expect(await databases()).toBe("databases\n4");
  await ledger.expectIntact();
});
