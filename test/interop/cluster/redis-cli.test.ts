import { expect, test } from "vitest";
import { SHOAL } from "../../support/processes.ts";
import {
  addressOf,
  expectAgreement,
  idOf,
  keepWriting,
  manage,
  startNodes,
} from "./real-cluster.ts";

test("redis-cli --cluster creates, grows, reshards, rebalances, fixes and shrinks a cluster", async () => {
  const nodes = await startNodes([SHOAL, SHOAL, SHOAL, SHOAL]);
  const [first, second, third, added] = nodes;
  const entry = addressOf(first);
  await manage("create", ...[first, second, third].map(addressOf));
  const expectIntact = keepWriting([first]);
  await manage("add-node", addressOf(added), entry);
  await expectAgreement(nodes);
  const [firstId, secondId, addedId] = await Promise.all([first, second, added].map(idOf));

  await manage(
    "reshard",
    entry,
    "--cluster-from",
    "all",
    "--cluster-to",
    addedId,
    "--cluster-slots",
    30,
  );
  await expectAgreement(nodes);
  expect(await manage("check", entry)).toMatch(/\((29|30) slots\) master/);

  await second.client.call("CLUSTER", "SETSLOT", 3300, "IMPORTING", firstId);
  await first.client.call("SET", "b", "half way");
  await first.client.call("CLUSTER", "SETSLOT", 3300, "MIGRATING", secondId);
  await expect(manage("check", entry)).rejects.toThrow("slots are open");
  await manage("fix", entry);
  await expectAgreement(nodes);
  expect(await second.client.call("GET", "b")).toBe("half way");

  await manage("rebalance", entry, "--cluster-weight", `${addedId}=0`);
  await expectAgreement(nodes);
  await manage("del-node", entry, addedId);
  await expectAgreement([first, second, third]);
  expect(await manage("check", entry)).toContain("All 16384 slots covered");
  await expectIntact();
});
