import { expect, test } from "vitest";
import { until } from "./support/api.ts";
import { dropPackets } from "./support/faults.ts";
import { expectStored, fill } from "./support/keys.ts";
import { startLedger } from "./support/ledger.ts";
import { crashOperator } from "./support/operator.ts";
import { expectShape } from "./support/shape.ts";
import { createStore } from "./support/store.ts";

test("killing the operator in the middle of a reshard only delays it", async () => {
  const store = await createStore({ shards: 3 });
  const keys = await fill(store, 20_000);
  const ledger = await startLedger(store);
  // A reshard is too quick to hit by timing, so one source is kept from reaching the new shard.
  const { node, address } = await store.pod(await store.primaryOf(2));
  const unblock = await dropPackets(node, `ip saddr ${address} tcp dport 6379`);

  await store.scale(4);
  await until("some slots to move", async () => (await store.status()).progress!.done > 0);
  await crashOperator();
  expect((await store.status()).progress!.remaining).toBeGreaterThan(0);
  await unblock();

  await store.ready();
  await expectShape(store, 4);
  await ledger.expectIntact();
  await expectStored(store, keys);
});
