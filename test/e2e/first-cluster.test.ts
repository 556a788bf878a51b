import { expect, test } from "vitest";
import { helm, kubectl } from "./support/commands.ts";
import { cure } from "./support/faults.ts";
import { startLedger } from "./support/ledger.ts";
import { createNamespace } from "./support/namespace.ts";
import { uninstallOperator } from "./support/operator.ts";
import { expectShape } from "./support/shape.ts";
import { createStore } from "./support/store.ts";

test("helm install, and then three shards, give a store that is Ready and spread out", async () => {
  await uninstallOperator();
  const { name: home } = await createNamespace();
  const image = "image.repository=localhost/shoal,image.tag=dev";
  // The CRDs outlive the release that the other stories use, in another namespace.
  const flags = ["--namespace", home, "--take-ownership", "--wait"];
  await helm("install", "shoal", "charts/shoal-operator", "--set", image, ...flags);
  cure(() => helm("uninstall", "shoal", "--namespace", home, "--wait"));

  const namespace = await createNamespace();
  const startMs = performance.now();
  const store = await createStore({ shards: 3 }, namespace);
  console.log(`Ready ${((performance.now() - startMs) / 1000).toFixed(1)} s after apply`);

  const ledger = await startLedger(store);
  await expectShape(store, 3);
  expect(await kubectl("get", "redisclusters", "--namespace", namespace.name)).toMatch(
    /^NAME +MODE +SHARDS +READY +STATE +AGE\ncache +Cluster +3 +6\/6 +Ready +\w+\n$/,
  );
  for (const shard of [0, 1, 2]) {
    const [primary, [replica]] = [
      await store.primaryOf(shard),
      await store.podsOf(shard, "replica"),
    ];
    expect((await store.info(primary)).role).toBe("master");
    expect((await store.info(replica)).master_link_status).toBe("up");
    expect((await store.pod(replica)).node).not.toBe((await store.pod(primary)).node);
  }
  await ledger.expectIntact();
});
