import { expect, test } from "vitest";
import { until } from "./support/api.ts";
import { losePower } from "./support/faults.ts";
import { startLedger } from "./support/ledger.ts";
import { operatorPods } from "./support/operator.ts";
import { expectShape } from "./support/shape.ts";
import { createStore } from "./support/store.ts";

test("every shard survives losing a zone, and the primaries spread out when it is back", async () => {
  const store = await createStore({ shards: 3 });
  const ledger = await startLedger(store, { confirmedBy: 1 });
  const nodesOfPrimaries = async () => {
    const primaries = await store.pods("shoal.dev/role=primary");
    return primaries.map(({ spec }) => spec!.nodeName!).toSorted();
  };
  await expect.poll(async () => new Set(await nodesOfPrimaries()).size).toBe(3);
  const spread = await nodesOfPrimaries();
  // Each node is a zone. Our own traffic to Services goes through the first.
  const [operator] = await operatorPods();
  const lost = spread.slice(1).find((node) => node !== operator.spec!.nodeName)!;

  const restore = await losePower(lost);
  await until("a failover", async () => !(await nodesOfPrimaries()).includes(lost));
  await store.condition("Available");
  // Some shards have no replica now, so WAIT confirms nothing there.
  const meanwhile = await startLedger(store);

  await restore();
  await store.ready();
  await expect.poll(nodesOfPrimaries).toEqual(spread);
  await ledger.expectIntact();
  await meanwhile.expectIntact();
  await expectShape(store, 3);
});
