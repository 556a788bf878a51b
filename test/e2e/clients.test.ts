import { expect, test } from "vitest";
import { java, Program, startWriters, type Target } from "./support/client-programs.ts";
import { run } from "./support/commands.ts";
import { cure } from "./support/faults.ts";
import { expectStored } from "./support/keys.ts";
import { expectShape } from "./support/shape.ts";
import { createStore, type Store } from "./support/store.ts";

/** Pods can be hidden from the processes of this group. */
const READER_GROUP = 54_322;

test("in Cluster mode, every client follows a handover and a reshard, and loses no write", async () => {
  const store = await createStore({ shards: 3 });
  const writers = startWriters(await targetOf(store));
  await flowing(writers);

  await handOver(store);
  await flowing(writers);
  // Lettuce may fail any call that is redirected: see docs/clients.md.
  const others = writers.filter(({ name }) => name !== "Spring");
  expect(others.flatMap(({ failures }) => failures)).toEqual([]);

  for (const shards of [4, 3]) {
    await store.scale(shards);
    await store.ready();
    await flowing(writers);
  }

  await expectIntact(store, writers);
  await expectShape(store, 3);
  await expectReadsToFollowReadFrom(store);
});

test("in Sentinel mode, every client follows a handover and loses no write", async () => {
  const store = await createStore({ mode: "Sentinel" });
  const writers = startWriters(await targetOf(store));
  await flowing(writers);

  await handOver(store);
  await flowing(writers);

  await expectIntact(store, writers);
  await expectReadsToFollowReadFrom(store);
});

async function targetOf(store: Store): Promise<Target> {
  const { mode } = (await store.resource()).spec;
  const [suffix, port] = mode === "Sentinel" ? ["-sentinel", 26379] : ["", 6379];
  return { mode, host: store.host(suffix), port, password: await store.password() };
}

async function handOver(store: Store) {
  const [successor] = await store.podsOf(0, "replica");
  await store.namespace.kubectl(
    "annotate",
    `rediscluster/${store.name}`,
    `shoal.dev/switchover=${successor}@${new Date().toISOString()}`,
  );
  await expect.poll(() => store.primaryOf(0)).toBe(successor);
  await store.ready();
}

async function flowing(writers: Program[]) {
  await Promise.all(writers.map((writer) => writer.flowing()));
}

async function expectIntact(store: Store, writers: Program[]) {
  await Promise.all(writers.map((writer) => writer.stop()));
  expect(writers.flatMap(({ misreads }) => misreads)).toEqual([]);
  for (const { written } of writers) await expectStored(store, written);
}

/** The pods' own counts of GET tell which of them served a read. Nothing else may be reading. */
async function expectReadsToFollowReadFrom(store: Store) {
  // Its slot is in the first shard.
  const key = "{b}:7";
  const primary = await store.primaryOf(0);
  const [replica] = await store.podsOf(0, "replica");
  await store.ask(primary, "SET", key, "7");
  await expect.poll(async () => (await store.ask(replica, "KEYS", key)) === key).toBe(true);

  const reader = new Program("ReadFrom", java("ReadFromExample"), await targetOf(store), {
    gid: READER_GROUP,
  });
  const gets = (pod: string) => store.ask(pod, "INFO", "commandstats").then(countOfGets);
  async function nodesReached() {
    const reached: Record<string, string> = {};
    for (const choice of ["master", "masterPreferred", "replica", "replicaPreferred"]) {
      const before = await Promise.all([primary, replica].map(gets));
      const answer = await reader.ask(`${choice} ${key}`);
      const after = await Promise.all([primary, replica].map(gets));
      const served = [primary, replica].filter((_, index) => after[index] > before[index]);
      expect(answer).toMatch(served.length > 0 ? `read ${key} 7` : `failed ${key}`);
      reached[choice] = served.join() || "none";
    }
    return reached;
  }

  expect(await nodesReached()).toEqual({
    master: primary,
    masterPreferred: primary,
    replica,
    replicaPreferred: replica,
  });

  const showReplica = await hideFromReader(store, replica);
  expect(await nodesReached()).toEqual({
    master: primary,
    masterPreferred: primary,
    replica: "none",
    replicaPreferred: primary,
  });
  await showReplica();

  await hideFromReader(store, primary);
  expect(await nodesReached()).toEqual({
    master: "none",
    masterPreferred: replica,
    replica,
    replicaPreferred: replica,
  });
}

function countOfGets(commandStats: string) {
  return Number(/^cmdstat_get:calls=(\d+)/m.exec(commandStats)?.[1] ?? 0);
}

/** Only the reader is refused, so nothing fails over. */
async function hideFromReader(store: Store, pod: string) {
  const { address } = await store.pod(pod);
  const rule = `meta skgid ${READER_GROUP} ip daddr ${address} reject`;
  await run("nft", [
    `table ip reader { chain out { type filter hook output priority 0; ${rule}; }; }`,
  ]);
  return cure(() => run("nft", ["delete table ip reader"]));
}
