import { expect, test } from "vitest";
import { crash, deletePod } from "./support/faults.ts";
import { startLedger } from "./support/ledger.ts";
import { expectShape } from "./support/shape.ts";
import { createStore } from "./support/store.ts";

test("deleting a primary's pod loses no write", async () => {
  const store = await createStore({ shards: 3 });
  const ledger = await startLedger(store);
  const [successor] = await store.podsOf(0, "replica");

  await deletePod(store, await store.primaryOf(0));
  expect((await store.info(successor)).role).toBe("master");
  await store.ready();

  await ledger.expectIntact();
  await expectShape(store, 3);
});

test.each([
  ["with a volume", {}],
  ["that comes back empty", { ephemeral: true }],
])(
  "after SIGKILL of a primary %s, writes resume and confirmed ones are kept",
  async (_, storage) => {
    const store = await createStore({ shards: 3, storage });
    const ledger = await startLedger(store, { confirmedBy: 1 });

    await crash(store, await store.primaryOf(1));
    await ledger.flowing();
    await store.ready();

    await ledger.expectIntact();
    await expectShape(store, 3);
  },
);
