import { randomBytes } from "node:crypto";
import { appendFileSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { S3Storage } from "../../../operator/backup/job/storage/s3.ts";
import { everyType, fingerprint } from "../../support/every-type.ts";
import { startRedis, startShoal, temporaryDirectory } from "../../support/processes.ts";
import { S3_KEYS, startS3 } from "../../support/s3.ts";
import { at, load, run, setImport, startTarget, volume } from "./support.ts";

const LIBRARY = "#!lua name=greetings\nredis.register_function('hello', function() return 7 end)";
const PATH = "default/cache/20300101T000000Z-one";

test("an RDB of Redis loads with every type and its functions, and reaches the AOF", async () => {
  const [redis, { target, shards }] = await Promise.all([
    startRedis(),
    startTarget(["--appendonly", "yes"]),
  ]);
  await redis.client.pipeline([...everyType(1000), ["FUNCTION", "LOAD", LIBRARY], ["SAVE"]]);
  const source = { kind: "rdb", storage: volume(redis.directory), files: ["dump.rdb"] } as const;
  expect(await load(source, shards)).toEqual({});

  await target.stop("SIGKILL");
  await target.start(["--shoal-import", "no"]);
  expect(await fingerprint(target.client)).toEqual(await fingerprint(redis.client));
  expect(await target.client.call("FCALL", "hello", 0)).toBe(7);

  await setImport(target, "yes");
  expect((await load(source, shards)).error).toContain("holds keys that no import wrote");
});

test("a file that is cut short, has more after its end, or is no RDB is refused", async () => {
  const [redis, { shards }] = await Promise.all([startRedis(), startTarget()]);
  await redis.client.pipeline([...everyType(10), ["SAVE"]]);
  const path = join(redis.directory, "dump.rdb");
  const storage = volume(redis.directory);
  const errorOf = async () =>
    (await load({ kind: "rdb", storage, files: ["dump.rdb"] }, shards)).error;
  const whole = readFileSync(path);
  appendFileSync(path, "*1\r\n$4\r\nPING\r\n");
  expect(await errorOf()).toContain("dump.rdb: more data follows the end");
  writeFileSync(path, whole.subarray(0, -100));
  expect(await errorOf()).toContain("dump.rdb: Unexpected EOF");
  writeFileSync(path, "<html>Not found</html>");
  expect(await errorOf()).toContain("dump.rdb: Wrong signature");
});

test("Redis starts on a backup's file, and a later backup applies the retention", async () => {
  const shoal = await startShoal();
  await shoal.client.pipeline(everyType(200));
  const root = temporaryDirectory();
  const shards = [{ index: 0, primary: at(shoal) }];
  const backUp = (path: string) =>
    run({
      kind: "backup",
      access: {},
      shards,
      storage: volume(root),
      path,
      retention: { days: 1 },
    });
  expect(await backUp(PATH)).toMatchObject({ shards: 1, oldestKept: PATH });
  expect(readdirSync(join(root, PATH))).toEqual(["manifest.json", "shard-0.rdb"]);
  const redis = await startRedis(["--dir", join(root, PATH), "--dbfilename", "shard-0.rdb"]);
  expect(await fingerprint(redis.client)).toEqual(await fingerprint(shoal.client));

  expect(await backUp(`${PATH}2`)).toMatchObject({ oldestKept: PATH });
  const manifest = join(root, PATH, "manifest.json");
  const old = { ...JSON.parse(readFileSync(manifest, "utf8")), startedAt: "2001-01-01T00:00:00Z" };
  writeFileSync(manifest, JSON.stringify(old));
  expect(await backUp(`${PATH}3`)).toMatchObject({ oldestKept: `${PATH}2` });
  expect(readdirSync(join(root, "default/cache"))).toHaveLength(2);
});

test("a backup of several upload parts goes to S3, and comes back", async () => {
  const [shoal, { target, shards }, { s3 }] = await Promise.all([
    startShoal(["--rdbcompression", "no"]),
    startTarget(),
    startS3(),
  ]);
  await shoal.client.call("SET", "noise", randomBytes(9 * 2 ** 20));
  const from = [{ index: 0, primary: at(shoal) }];
  const plan = { kind: "backup", access: {}, shards: from, storage: { s3 }, path: PATH } as const;
  expect((await run(plan)).bytes).toBeGreaterThan(9 * 2 ** 20);
  const source = { kind: "backup", storage: { s3 }, path: "default/cache/" } as const;
  expect(await load(source, shards)).toEqual({});
  await setImport(target, "no");
  const digests = [shoal, target].map(({ client }) => client.call("DEBUG", "DIGEST"));
  expect(await digests[1]).toBe(await digests[0]);

  const storage = new S3Storage(s3, "", S3_KEYS);
  await storage.write(`${PATH}/manifest.json`, [Buffer.from('{"version": 2}')]);
  expect((await load(source, shards)).error).toContain("version is 2, which needs a newer Shoal");
  await storage.removeFolder(PATH);
  expect((await load(source, shards)).error).toContain("no complete backup in default/cache");
  const elsewhere = { s3: { ...s3, bucket: "absent" } };
  expect((await run({ ...plan, storage: elsewhere })).error).toContain("bucket does not exist");
});
