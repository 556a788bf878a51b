import { expect, test } from "vitest";
import { startLedger } from "./support/ledger.ts";
import { createStore } from "./support/store.ts";

test("Sentinel mode rolls and shrinks with no write lost, and forgets who left", async () => {
  const store = await createStore({ mode: "Sentinel", replicasPerShard: 2 });
  const ledger = await startLedger(store);

  await store.edit({
    replicasPerShard: 1,
    podTemplate: { metadata: { labels: { team: "shop" } } },
  });
  await store.ready();

  expect(await store.pods("team=shop")).toHaveLength(5);
  expect(await store.namespace.names("PersistentVolumeClaim")).toHaveLength(5);
  expect((await store.info("cache-sentinel-0")).master0).toContain("slaves=1,sentinels=3");
  await ledger.expectIntact();
});
