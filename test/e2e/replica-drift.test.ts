import { expect, test } from "vitest";
import { until } from "./support/api.ts";
import { destroy, stopScheduling } from "./support/faults.ts";
import { startLedger } from "./support/ledger.ts";
import { startOperator, stopOperator } from "./support/operator.ts";
import { expectShape } from "./support/shape.ts";
import { createStore } from "./support/store.ts";

const SPARE = "cache-spare-0";

test("with no operator, a spare lets a shard survive losing both of its own pods", async () => {
  const store = await createStore({ shards: 3, spareReplicas: 1 });
  const ledger = await startLedger(store, { confirmedBy: 1 });
  const shard = (await store.podsOf(0, "replica")).includes(SPARE) ? 1 : 0;
  const first = await store.primaryOf(shard);
  const [second] = await store.podsOf(shard, "replica");
  const leads = async (pod: string) => (await store.info(pod)).role === "master";
  await stopOperator();
  const resumeScheduling = await stopScheduling();

  await destroy(store, first);
  await until("the replica to be promoted", () => leads(second));
  await until("the spare to drift in", async () => {
    return (await store.info(second)).slave0.includes("state=online");
  });
  await ledger.flowing();

  await destroy(store, second);
  await until("the spare to be promoted", () => leads(SPARE));

  await resumeScheduling();
  await startOperator();
  await until("the spare to be freed", async () => !(await leads(SPARE)));
  await store.ready();
  expect([first, second]).toContain(await store.primaryOf(shard));
  await ledger.expectIntact();
  await expectShape(store, 3, 7);
});
