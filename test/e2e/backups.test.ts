import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { FAR_FUTURE_MS } from "../support/every-type.ts";
import { startRedis } from "../support/processes.ts";
import { S3_KEYS, startS3 } from "../support/s3.ts";
import { ownAddress, until } from "./support/api.ts";
import { kubectl, ROOT } from "./support/commands.ts";
import { createNamespace, type Namespace } from "./support/namespace.ts";
import { crashOperator } from "./support/operator.ts";
import { createStore, redisCluster, Store } from "./support/store.ts";

const numbers = Array.from({ length: 2000 }, (_, n) => n);
const writeOf = (n: number) => [`key:${n}`, `value ${n}`, "PXAT", FAR_FUTURE_MS + n] as const;

async function expectKeys(store: Store) {
  const client = await store.client();
  const read = (n: number) => Promise.all([client.get(`key:${n}`), client.pexpiretime(`key:${n}`)]);
  expect(await until("the keys", () => Promise.all(numbers.map(read)))).toEqual(
    numbers.map((n) => [`value ${n}`, FAR_FUTURE_MS + n]),
  );
}

function shoal({ name }: Namespace, ...args: string[]) {
  return kubectl("shoal", "--namespace", name, ...args);
}

function createSecret(namespace: Namespace, name: string, stringData: object) {
  return namespace.apply({ apiVersion: "v1", kind: "Secret", metadata: { name }, stringData });
}

test("a scheduled backup of 3 shards in S3 restores into 5, once its damage is mended", async () => {
  const [namespace, { s3, fileOf }] = await Promise.all([createNamespace(), startS3(ownAddress())]);
  await createSecret(namespace, "s3", {
    AWS_ACCESS_KEY_ID: S3_KEYS.accessKeyId,
    AWS_SECRET_ACCESS_KEY: S3_KEYS.secretAccessKey,
  });
  const storage = { s3: { ...s3, credentialsSecret: "s3" }, prefix: "shoal" };
  const old = await createStore({ shards: 3, tls: {} }, namespace, "old");
  const client = await old.client();
  await until("the writes", () => Promise.all(numbers.map((n) => client.set(...writeOf(n)))));
  await old.edit({ backup: { storage, schedule: "* * * * *" } });
  const name = await until("a backup", async () => (await old.status()).backup?.lastGood);
  const { path } = (await namespace.get("RedisBackup", name as string))!.status!;
  client.disconnect();
  await namespace.kubectl("delete", "redisclusters,redisbackups", "--all");
  await namespace.kubectl("delete", "pods", "--all", "--now", "--wait=false");

  const file = fileOf(`shoal/${path}/shard-1.rdb`);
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

test("Redis is followed and cut over from, and a backup on a volume restores its data", async () => {
  const host = ownAddress();
  const [namespace, source] = await Promise.all([
    createNamespace(),
    startRedis(["--bind", "127.0.0.1", host, "--requirepass", "old secret"]),
  ]);
  const write = (some: number[]) => source.client.pipeline(some.map((n) => ["SET", ...writeOf(n)]));
  await source.client.call("AUTH", "old secret");
  await write(numbers.slice(0, 1000));
  await createSecret(namespace, "old", { password: "old secret" });
  const redis = { host, port: source.port, passwordSecret: { name: "old" } };
  await namespace.apply(
    redisCluster({ shards: 2, replicasPerShard: 0, tls: {}, bootstrap: { redis } }),
  );
  const store = new Store(namespace);
  await until("no lag", async () => (await store.status()).bootstrap?.lagBytes === 0);
  expect(await shoal(namespace, "status")).toContain("Lag behind the source");

  await crashOperator();
  await write(numbers.slice(1000));
  await store.edit({ bootstrap: { redis: { cutOver: true } } });
  await store.ready();
  await expectKeys(store);

  await namespace.apply(readFileSync(join(ROOT, "examples/backups/claim.yaml"), "utf8"));
  await store.edit({ backup: { storage: { volume: { claimName: "backups" } } } });
  expect(await shoal(namespace, "backup", "cache", "--name=before-upgrade")).toMatch(
    /Completed: \d+ bytes in e2e-\w+\/cache\/\w+-before-upgrade/,
  );
  await namespace.apply(readFileSync(join(ROOT, "examples/backups/restore.yaml"), "utf8"));
  const copy = new Store(namespace, "copy");
  await copy.ready();
  await expectKeys(copy);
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
