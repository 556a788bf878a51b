import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { nextRun } from "../../../operator/backup/schedule.ts";
import { keepKillingOperator } from "../operator/support.ts";
import { expectWritten, requestBackup, sendAll, storage, withJobs, writes } from "./support.ts";

const standalone = { mode: "Standalone", backup: { storage } };

test("a backup has a file from each shard's replica, and a manifest of slots and checksums", () =>
  withJobs(1, async (kubernetes, jobs) => {
    const cache = await kubernetes.deploy({ shards: 3, backup: { storage } });
    await sendAll(cache, writes(100));
    const { path, bytes, startedAt } = await requestBackup(kubernetes, "one").reaches("Completed");

    const { version, files } = JSON.parse(String(jobs.files.get(`shoal/${path}/manifest.json`)));
    expect(version).toBe(1);
    expect(files.map((it: any) => it.slots)).toEqual(cache.status.topology.map((it) => it.slots));
    const contents = files.map(({ name }: any) => jobs.files.get(`shoal/${path}/${name}`));
    expect(Buffer.concat(contents)).toHaveLength(bytes);
    for (const [shard, file] of contents.entries()) {
      expect(file.toString("latin1", 0, 9)).toBe("REDIS0010");
      expect(createHash("sha256").update(file).digest("hex")).toBe(files[shard].sha256);
      expect(await cache.ask(cache.replicas(shard)[0], "INFO", "stats")).toContain("sync_full:1");
    }
    await kubernetes.world.until(() => cache.status.backup?.lastGood === "one");
    expect(await kubernetes.operator.operator.metrics.registry.metrics()).toContain(
      `last_backup_timestamp_seconds{namespace="default",rediscluster="cache"} ${Date.parse(startedAt) / 1000}`,
    );
    expect(cache.get("Pod", "cache-backup")).toBeUndefined();
  }));

test("a backup and a slot move never overlap, whichever starts first, as the operator dies", () =>
  withJobs(2, async (kubernetes, jobs, world) => {
    const spec = { shards: 2, replicasPerShard: 0 };
    const cache = await kubernetes.deploy({ ...spec, backup: { storage } });
    await sendAll(cache, writes(200));
    const tally = keepKillingOperator(kubernetes);
    jobs.chunkMs = 4000;
    const first = requestBackup(kubernetes, "first");
    await world.until(() => jobs.running.size > 0);
    cache.edit({ shards: 3 });
    await world.until(() => cache.status.message.includes("the backup first to finish"));
    const isMove = ({ text }: { text: string }) => text.includes("MIGRATESLOTS");
    expect(kubernetes.writes.filter(isMove)).toEqual([]);
    await world.until(() => kubernetes.writes.some(isMove));
    expect(first.status()).toMatchObject({ phase: "Completed", shards: 2 });

    jobs.chunkMs = 50;
    const second = await requestBackup(kubernetes, "second").reaches("Completed");
    expect(second.failures).toBeUndefined();
    await cache.ready();
    const copy = { mode: "Standalone", bootstrap: { backup: { name: "second" } } };
    await expectWritten(await kubernetes.deploy(copy, "copy"), 200);
    expect(tally.deaths).toBeGreaterThan(10);
  }));

test("a backup whose job is killed does not count, and is taken again", () =>
  withJobs(3, async (kubernetes, jobs, world) => {
    await kubernetes.deploy(standalone);
    jobs.chunkMs = 1000;
    const backup = requestBackup(kubernetes, "one");
    await world.until(() => jobs.files.size > 0);
    jobs.kill("cache-backup");
    expect((await backup.reaches("Pending")).message).toContain("OOMKilled");
    expect(jobs.complete).toEqual([]);
    expect(await backup.reaches("Completed")).toMatchObject({ failures: 1 });
    expect(jobs.complete).toHaveLength(1);
  }));

test("a schedule keeps the newest backups, and failures remove none and show in the status", () =>
  withJobs(4, async (kubernetes, jobs, world) => {
    const backup = { storage, schedule: "* * * * *", retention: { count: 2 } };
    const cache = await kubernetes.deploy({ ...standalone, backup });
    await requestBackup(kubernetes, "manual").reaches("Completed");
    const names = () => kubernetes.store.list("RedisBackup").map((it) => it.metadata.name);
    const kept = ["manual", "cache-20300101-0003", "cache-20300101-0004"];
    await world.until(() => cache.status.backup.lastGood === kept[2], "four runs", 300_000);
    expect(names()).toEqual(kept);
    expect(jobs.complete.map((path) => path.split("Z-")[1])).toEqual(kept);
    expect(jobs.files.size).toBe(6);

    const before = new Map(jobs.files);
    jobs.beforeOperation = (operation) => {
      if (operation === "write") throw new Error("Access Denied");
    };
    await world.until(() => names().includes("cache-20300101-0010"), "six failures", 400_000);
    expect(jobs.files).toEqual(before);
    expect(names()).toHaveLength(kept.length + 4);
    expect(cache.status.backup.failure).toContain("Access Denied");
    expect(cache.events).toContain("BackupFailed: cache-20300101-0005: Access Denied");
    expect(cache.status.state).toBe("Ready");

    jobs.beforeOperation = undefined;
    await world.until(() => cache.status.backup.failure === undefined);
    expect(cache.status.warnings).toBeUndefined();
  }));

test("a backup waits, by name, for its cluster, its storage and its Secret", () =>
  withJobs(5, async (kubernetes, _, world) => {
    const backup = requestBackup(kubernetes, "early");
    const waitsFor = (text: string) => world.until(() => backup.status().message.includes(text));
    await waitsFor("the RedisCluster cache");
    const cache = await kubernetes.deploy({ mode: "Standalone" });
    await waitsFor("spec.backup.storage");
    cache.edit({ backup: { storage: { s3: { bucket: "b", credentialsSecret: "keys" } } } });
    await waitsFor("the key AWS_ACCESS_KEY_ID in the Secret keys");
    const data = { AWS_ACCESS_KEY_ID: "YQ==", AWS_SECRET_ACCESS_KEY: "Yg==" };
    kubernetes.store.create("Secret", { metadata: { namespace: "default", name: "keys" }, data });
    expect(await backup.reaches("Completed")).not.toHaveProperty("failures");
  }));

test("a schedule that cannot be read is named in the status, and one at rest writes nothing", () =>
  withJobs(6, async (kubernetes, _, world) => {
    const cache = kubernetes.create({ ...standalone, backup: { storage, schedule: "nightly" } });
    await cache.reports("ScheduleRefused");
    cache.edit({ backup: { schedule: "0 3 * * *", timeZone: "Asia/Tokyo" } });
    await cache.ready();
    expect(cache.status.backup.nextAt).toBe("2030-01-01T18:00:00Z");
    await world.sleep(1000);
    const { length } = kubernetes.writes;
    await world.sleep(60_000);
    expect(kubernetes.writes.slice(length)).toEqual([]);
  }));

test.each([
  ["0 0 30 2 *", undefined],
  ["* * * * * *", undefined],
  ["2031-01-01T00:00:00", undefined],
  ["0 3 * * *", "Mars/Olympus"],
])("the schedule %s in the zone %s is refused", (schedule, timeZone) => {
  expect(() => nextRun({ storage, schedule, timeZone }, 0)).toThrow(/./);
});
