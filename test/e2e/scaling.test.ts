import { expect, test } from "vitest";
import { expectStored, fill } from "./support/keys.ts";
import { startLedger } from "./support/ledger.ts";
import { expectShape } from "./support/shape.ts";
import { createStore } from "./support/store.ts";

test("scaling to four shards and back keeps the slots even, and leaves nothing behind", async () => {
  const store = await createStore({ shards: 3 });
  const objects = () =>
    store.namespace.kubectl(
      "get",
      "statefulsets,pods,pvc,pdb,services,secrets,configmaps",
      "-oname",
    );
  const keys = await fill(store, 100_000);
  const before = await objects();
  const ledger = await startLedger(store);

  await store.scale(4);
  await store.ready();
  await expectShape(store, 4);

  await store.scale(3);
  await store.ready();
  await expect.poll(objects, { interval: 1000 }).toBe(before);
  await expectShape(store, 3);

  await ledger.expectIntact();
  await expectStored(store, keys);
});
