import { expect, test } from "vitest";
import { until } from "./support/api.ts";
import { clusterScript } from "./support/commands.ts";
import { crash, cutOff, deletePod, dropPackets } from "./support/faults.ts";
import { startLedger } from "./support/ledger.ts";
import { startOperator, stopOperator } from "./support/operator.ts";
import { createStore, type Store } from "./support/store.ts";

const SENTINELS = [0, 1, 2].map((index) => `cache-sentinel-${index}`);

test("the Sentinels alone replace a primary that is deleted, killed or cut off", async () => {
  const store = await createStore({ mode: "Sentinel" });
  await stopOperator();

  const everyWrite = await startLedger(store);
  await replacePrimary(store, (pod) => deletePod(store, pod));
  await everyWrite.expectIntact();

  const confirmed = await startLedger(store, { confirmedBy: 1 });
  await replacePrimary(store, (pod) => crash(store, pod));
  await confirmed.flowing();

  // Our own way to the Sentinels' Service leads through this node.
  if ((await store.pod((await roles(store)).primary)).node === "node-1") {
    await replacePrimary(store, (pod) => deletePod(store, pod));
  }
  const unconfirmed = await startLedger(store);
  await replacePrimary(store, async (pod, successor) => {
    const mend = await cutOff((await store.pod(pod)).node);
    await expect.poll(() => roleOf(store, successor)).toBe("master");
    await unconfirmed.flowing();
    await expect.poll(() => writeFromItsNode(store, pod)).toMatch(/^READONLY/);
    await mend();
  });
  await confirmed.expectIntact();
});

test("Sentinels forget those that were replaced, and fail over while DNS is silent", async () => {
  const store = await createStore({ mode: "Sentinel" });
  const ledger = await startLedger(store, { confirmedBy: 1 });

  // Without its volume, each comes back as a stranger.
  for (const pod of [...SENTINELS, (await roles(store)).replica]) {
    await store.namespace.kubectl(
      "delete",
      `pvc/data-${pod}`,
      "--wait=false",
      "--ignore-not-found",
    );
    await deletePod(store, pod);
    await store.ready();
  }
  for (const sentinel of SENTINELS) {
    await expect
      .poll(async () => (await store.info(sentinel)).master0)
      .toMatch(/status=ok,.*slaves=1,sentinels=3/);
  }

  await stopOperator();
  const nodes = new Set((await store.pods()).map(({ spec }) => spec!.nodeName!));
  await replacePrimary(store, async (pod, successor) => {
    const cures = await Promise.all([...nodes].map((node) => dropPackets(node, "th dport 53")));
    await crash(store, pod);
    await expect.poll(() => roleOf(store, successor)).toBe("master");
    await Promise.all(cures.map((restoreDns) => restoreDns()));
  });
  await ledger.expectIntact();
  await startOperator();
  await store.ready();
});

/** Resolves once the two servers have changed places after the fault. */
async function replacePrimary(
  store: Store,
  fault: (pod: string, successor: string) => Promise<void>,
) {
  const { primary, replica } = await roles(store);
  await fault(primary, replica);
  await expect.poll(() => roles(store)).toEqual({ primary: replica, replica: primary });
}

/** Waits until the replica is synced and every Sentinel sees both, since labels need the operator. */
function roles(store: Store) {
  return until("a primary with a synced replica", async () => {
    const pods = (await store.pods("shoal.dev/shard=0")).map(({ metadata }) => metadata.name!);
    const reports = await Promise.all(pods.map((pod) => store.info(pod)));
    const primary = pods.find((_, index) => reports[index].role === "master");
    const replica = pods.find((_, index) => reports[index].master_link_status === "up");
    if (!primary || !replica) return undefined;
    for (const sentinel of SENTINELS) {
      const seen = await store.ask(sentinel, "SENTINEL", "REPLICAS", "mymaster");
      expect(seen).toContain(`\nip\n${replica}.`);
      expect(seen).toContain("\nflags\nslave\n");
    }
    return { primary, replica };
  });
}

async function roleOf(store: Store, pod: string) {
  return (await store.info(pod)).role;
}

async function writeFromItsNode(store: Store, pod: string) {
  const { node, address } = await store.pod(pod);
  const password = `REDISCLI_AUTH=${await store.password()}`;
  return clusterScript("on", node, "env", password, "redis-cli", "-h", address, "SET", "lost", "1");
}
