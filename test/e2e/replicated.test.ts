import { expect, test } from "vitest";
import { until } from "./support/api.ts";
import { crash, dropPackets, losePower } from "./support/faults.ts";
import { startLedger } from "./support/ledger.ts";
import { operatorPods } from "./support/operator.ts";
import { expectShape } from "./support/shape.ts";
import { createStore } from "./support/store.ts";

test("under Replicated, crashes, a partition and a node's power failure lose no write", async () => {
  const spec = { shards: 3, replicasPerShard: 2, durability: "Replicated", failureTimeoutMs: 3000 };
  // With no volumes, a process that is killed comes back with nothing.
  const store = await createStore({ ...spec, storage: { ephemeral: true } });
  const ledger = await startLedger(store);
  const replaced = (pod: string, shard: number) =>
    until(`${pod} to be replaced`, async () => (await store.primaryOf(shard)) !== pod);

  const [replica] = await store.podsOf(0, "replica");
  const primary = await store.primaryOf(0);
  await Promise.all([crash(store, primary), crash(store, replica)]);
  await ledger.flowing();
  await store.ready();

  // Clients still reach this primary, but its replicas and the voters do not.
  const isolated = await store.primaryOf(1);
  const { address, node } = await store.pod(isolated);
  const peers = `{ ${(await store.pods()).map(({ status }) => status!.podIP).join(", ")} }`;
  const cures = [
    await dropPackets(node, `ip saddr ${address} ip daddr ${peers}`),
    await dropPackets(node, `ip daddr ${address} ip saddr ${peers}`),
  ];
  await replaced(isolated, 1);
  await ledger.flowing();
  for (const cure of cures) await cure();
  await store.ready();

  // Our own traffic to Services goes through the first node.
  const spared = ["node-1", (await operatorPods())[0].spec!.nodeName];
  const doomed = await until("the primaries to spread out", async () => {
    const primaries = await store.pods("shoal.dev/role=primary");
    const nodes = new Set(primaries.map((pod) => pod.spec!.nodeName!));
    return nodes.size === 3 && [...nodes].find((name) => !spared.includes(name));
  });
  const restore = await losePower(doomed);
  await ledger.flowing();
  await restore();
  await store.ready();

  await ledger.expectIntact();
  await expectShape(store, 3, 9);
  await expect
    .poll(async () => store.info(await store.primaryOf(0)))
    .toMatchObject({
      shoal_durability: "replicated",
      shoal_in_sync_replicas: "2",
    });
});
