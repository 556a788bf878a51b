import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { until } from "./support/api.ts";
import { startBucket } from "./support/bucket.ts";
import { ROOT } from "./support/commands.ts";
import { expectKeys, numbers, writeOf } from "./support/dated-keys.ts";
import { startLedger } from "./support/ledger.ts";
import { createNamespace } from "./support/namespace.ts";
import { createStore, redisBackup, redisCluster, Store } from "./support/store.ts";

test("a scheduled backup of 3 shards in S3 restores into 5, once its damage is mended", async () => {
  const namespace = await createNamespace();
  const { storage, fileOf } = await startBucket(namespace);
  const old = await createStore({ shards: 3, tls: {} }, namespace, "old");
  const client = await old.client();
  await until("the writes", () => Promise.all(numbers.map((n) => client.set(...writeOf(n)))));
  await old.edit({ backup: { storage, schedule: "* * * * *" } });
  const name = await until("a backup", async () => (await old.status()).backup?.lastGood);
  const { path } = (await namespace.get("RedisBackup", name as string))!.status!;
  client.disconnect();
  await namespace.kubectl("delete", "redisclusters,redisbackups", "--all");
  await namespace.kubectl("delete", "pods", "--all", "--now", "--wait=false");

  const file = fileOf(`${path}/shard-1.rdb`);
  const whole = readFileSync(file);
  writeFileSync(file, whole.toString("latin1").replace("value", "VALUE"), "latin1");
  const bootstrap = { backup: { storage, path } };
  await namespace.apply(redisCluster({ shards: 5, replicasPerShard: 0, bootstrap }));
  const store = new Store(namespace);
  expect(await store.condition("Stalled")).toMatchObject({
    message: expect.stringContaining("shard-1.rdb: RDB CRC error"),
  });
  await store.condition("Available", "False");

  writeFileSync(file, whole);
  await namespace.kubectl("delete", "pod", "cache-import", "--ignore-not-found", "--wait=false");
  await store.ready();
  await expectKeys(store);
});

test("under load, a schedule keeps only the newest backup, and a failure shows in the status", async () => {
  const namespace = await createNamespace();
  const { storage, fileOf } = await startBucket(namespace);
  const backup = { storage, schedule: "* * * * *", retention: { count: 1 } };
  const store = await createStore({ mode: "Sentinel", tls: {}, backup }, namespace);
  const ledger = await startLedger(store);
  const summary = async () => (await store.status()).backup!;
  const nextGood = async (previous?: string) => {
    const name = await until("a backup", async () => {
      const { lastGood } = await summary();
      return lastGood !== previous && lastGood;
    });
    const { path } = (await namespace.get("RedisBackup", name as string))!.status!;
    return { name: name as string, manifest: fileOf(`${path}/manifest.json`) };
  };

  const first = await nextGood();
  const second = await nextGood(first.name);
  await store.edit({ backup: { schedule: null, storage: { s3: { bucket: "absent" } } } });
  await expect.poll(() => namespace.names("RedisBackup")).not.toContain(first.name);
  expect(existsSync(first.manifest)).toBe(false);

  await namespace.apply(redisBackup("doomed"));
  await expect.poll(async () => (await summary()).failure).toMatch(/bucket/i);
  expect((await summary()).lastGood).toBe(second.name);
  expect(existsSync(second.manifest)).toBe(true);
  await store.ready();
  await ledger.expectIntact();
  expect([...ledger.failures]).toEqual([]);
});

test("mistakes in spec.backup and spec.bootstrap are refused on apply", async () => {
  const namespace = await createNamespace();
  const volume = { volume: { claimName: "backups" } };
  const attempt = (spec: object) =>
    namespace.apply(redisCluster({ mode: "Standalone", paused: true, ...spec }));
  await expect(attempt({ backup: { storage: {} } })).rejects.toThrow("either s3 or volume");
  await expect(attempt({ bootstrap: {} })).rejects.toThrow("exactly one of");
  await expect(attempt({ bootstrap: { backup: { path: "a" } } })).rejects.toThrow("either name");
  const escape = { rdb: { storage: volume, files: ["a/../../b"] } };
  await expect(attempt({ bootstrap: escape })).rejects.toThrow("should match");
  await attempt({});
  const late = { bootstrap: { backup: { name: "a" } } };
  await expect(attempt(late)).rejects.toThrow("fills only a new cluster");
  const example = readFileSync(join(ROOT, "examples/backups/scheduled.yaml"), "utf8");
  await namespace.apply(example.replace("name: cache", "name: other"), "--dry-run=server");
});
