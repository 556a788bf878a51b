import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { everyType } from "../support/every-type.ts";
import { type ServerProcess, startRedis } from "../support/processes.ts";
import { ownAddress, until } from "./support/api.ts";
import { startBucket } from "./support/bucket.ts";
import { ROOT } from "./support/commands.ts";
import { expectKeys, numbers, writeOf } from "./support/dated-keys.ts";
import { createNamespace } from "./support/namespace.ts";
import { crashOperator } from "./support/operator.ts";
import { putSecret } from "./support/secrets.ts";
import { createStore, redisBackup, redisCluster, Store } from "./support/store.ts";

/** Two Redis primaries, which pods can reach. */
async function startRedisCluster() {
  const host = ownAddress();
  const args = ["--bind", "127.0.0.1", host, "--protected-mode", "no", "--cluster-enabled", "yes"];
  const start = () => startRedis([...args, "--cluster-announce-ip", host]);
  const nodes = await Promise.all([start(), start()]);
  await nodes[0].client.call("CLUSTER", "ADDSLOTSRANGE", 0, 4999);
  await nodes[1].client.call("CLUSTER", "ADDSLOTSRANGE", 5000, 16_383);
  await nodes[0].client.call("CLUSTER", "MEET", host, nodes[1].port);
  for (const { client } of nodes) {
    await expect.poll(() => client.call("CLUSTER", "INFO")).toContain("cluster_state:ok");
  }
  // Each takes its own keys, and redirects the rest.
  const write = (some: number[]) =>
    Promise.all(
      nodes.map(({ client }) => client.pipeline(some.map((n) => ["SET", ...writeOf(n)]))),
    );
  return { host, nodes, write };
}

async function dumpOf({ client, directory }: ServerProcess) {
  await client.call("SAVE");
  return readFileSync(join(directory, "dump.rdb"));
}

test("Redis is followed and cut over from, and a backup on a volume restores its data", async () => {
  const host = ownAddress();
  const [namespace, source] = await Promise.all([
    createNamespace(),
    startRedis(["--bind", "127.0.0.1", host, "--requirepass", "old secret"]),
  ]);
  const write = (some: number[]) => source.client.pipeline(some.map((n) => ["SET", ...writeOf(n)]));
  await source.client.call("AUTH", "old secret");
  await write(numbers.slice(0, 1000));
  await putSecret(namespace, "old", { password: "old secret" });
  const redis = { host, port: source.port, passwordSecret: { name: "old" } };
  await namespace.apply(
    redisCluster({ shards: 2, replicasPerShard: 0, tls: {}, bootstrap: { redis } }),
  );
  const store = new Store(namespace);
  await until("no lag", async () => (await store.status()).bootstrap?.lagBytes === 0);
  expect(await namespace.shoal("status")).toContain("Lag behind the source");

  await crashOperator();
  await write(numbers.slice(1000));
  await store.edit({ bootstrap: { redis: { cutOver: true } } });
  await store.ready();
  await expectKeys(store);

  await namespace.apply(readFileSync(join(ROOT, "examples/backups/claim.yaml"), "utf8"));
  await store.edit({ backup: { storage: { volume: { claimName: "backups" } } } });
  expect(await namespace.shoal("backup", "cache", "--name=before-upgrade")).toMatch(
    /Completed: \d+ bytes in e2e-\w+\/cache\/\w+-before-upgrade/,
  );
  await namespace.apply(readFileSync(join(ROOT, "examples/backups/restore.yaml"), "utf8"));
  const copy = new Store(namespace, "copy");
  await copy.ready();
  await expectKeys(copy);
});

test("a Redis Cluster is followed, and a backup that is asked for amid a reshard is whole", async () => {
  const [namespace, source] = await Promise.all([createNamespace(), startRedisCluster()]);
  const { storage } = await startBucket(namespace);
  await source.write(numbers.slice(0, 1000));
  const bootstrap = { redis: { host: source.host, port: source.nodes[0].port } };
  const spec = { shards: 3, replicasPerShard: 0, tls: {}, backup: { storage }, bootstrap };
  await namespace.apply(redisCluster(spec));
  const store = new Store(namespace);
  await until("no lag", async () => (await store.status()).bootstrap?.lagBytes === 0);
  await source.write(numbers.slice(1000));
  await store.edit({ bootstrap: { redis: { cutOver: true } } });
  await store.ready();
  await expectKeys(store);

  await store.scale(2);
  await namespace.apply(redisBackup("amid"));
  const copy = { mode: "Standalone", bootstrap: { backup: { name: "amid" } } };
  await expectKeys(await createStore(copy, namespace, "copy"));
  await store.ready();
  await expectKeys(store);
});

test("RDB files of Redis fill a new cluster with every type, once none is missing", async () => {
  const [namespace, typed, dated] = await Promise.all([
    createNamespace(),
    startRedis(),
    startRedis(),
  ]);
  const { storage, upload } = await startBucket(namespace);
  await typed.client.pipeline(everyType(1000));
  await dated.client.pipeline(numbers.map((n) => ["SET", ...writeOf(n)]));
  await upload("typed.rdb", await dumpOf(typed));
  const bootstrap = { rdb: { storage, files: ["typed.rdb", "dated.rdb"] } };
  await namespace.apply(redisCluster({ mode: "Sentinel", tls: {}, bootstrap }));
  const store = new Store(namespace);
  expect(await store.condition("Stalled")).toMatchObject({
    message: expect.stringContaining("dated.rdb"),
  });
  await store.condition("Available", "False");

  await upload("dated.rdb", await dumpOf(dated));
  await namespace.kubectl("delete", "pod", "cache-import", "--ignore-not-found", "--wait=false");
  await store.ready();
  await expectKeys(store);
  const client = await store.client();
  for (const key of await typed.client.call("KEYS", "*")) {
    // Redis works out the digests, since the operator's servers refuse DEBUG.
    const payload = (await client.dumpBuffer(key)).toString("latin1");
    const expiry = Math.max(0, await client.pexpiretime(key));
    await dated.client.call("RESTORE", key, expiry, payload, "ABSTTL");
    const digest = ({ client: redis }: ServerProcess) => redis.call("DEBUG", "DIGEST-VALUE", key);
    expect(await digest(dated), key).toEqual(await digest(typed));
  }
});
