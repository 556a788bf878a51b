import { expect, test } from "vitest";
import type { Kubernetes } from "../kubernetes/kubernetes.ts";
import { keepKillingOperator } from "../operator/support.ts";
import { expectWritten, requestBackup, sendAll, storage, withJobs, writes } from "./support.ts";

const KEYS = 600;

/** Leaves nothing but the files. Returns their folder. */
async function backUpAndDelete(kubernetes: Kubernetes, spec: object): Promise<string> {
  const source = await kubernetes.deploy({ ...spec, backup: { storage } }, "old");
  await sendAll(source, writes(KEYS));
  const { path } = await requestBackup(kubernetes, "last", "old").reaches("Completed");
  kubernetes.store.delete("RedisBackup", { namespace: "default", name: "last" });
  source.delete();
  return path;
}

const newest = { backup: { storage, path: "default/old" } };

test.each([
  [{ shards: 3 }, { shards: 5 }],
  [{ mode: "Sentinel" }, { shards: 2, replicasPerShard: 0, config: { appendonly: false } }],
  [{ shards: 2, replicasPerShard: 0 }, { mode: "Sentinel" }],
])("a backup of %j restores into %j, after its source is gone", (from, into) =>
  withJobs(1, async (kubernetes) => {
    await backUpAndDelete(kubernetes, from);
    const cache = await kubernetes.deploy({ ...into, bootstrap: newest });
    await expectWritten(cache, KEYS);
    expect(cache.status.bootstrap.phase).toBe("Completed");
    expect(cache.events).toContain(`Importing: Loaded ${KEYS} keys from the backup default/old`);
  }),
);

test("a restore refuses clients until it is whole, through a failover and a dying operator", () =>
  withJobs(2, async (kubernetes, jobs, world) => {
    await backUpAndDelete(kubernetes, { mode: "Standalone" });
    jobs.chunkMs = 2000;
    keepKillingOperator(kubernetes);
    const cache = kubernetes.create({ shards: 3, bootstrap: newest });
    await world.until(() => cache.status.progress!.done > 4096, "half a restore", 600_000);
    expect(cache.status).toMatchObject({
      state: "Importing",
      progress: { operation: "Restoring" },
    });
    expect(cache.condition("Available")?.status).toBe("False");
    for (const words of [["GET", "key:0"], ["SET", "key:0", 1], ["DBSIZE"]]) {
      const errors = await sendAll(cache, [words]).catch((error) => error.errors.map(String));
      expect(errors).toContainEqual(expect.stringContaining("LOADING"));
    }
    cache.destroy(cache.primary(1));
    await cache.ready(600_000);
    expect(jobs.started).toBeGreaterThan(2);
    await expectWritten(cache, KEYS);
  }));

test("a missing or damaged file stalls a restore with the cause, until it is put right", () =>
  withJobs(3, async (kubernetes, { files }, world) => {
    const folder = await backUpAndDelete(kubernetes, { shards: 2, replicasPerShard: 0 });
    const path = `shoal/${folder}/shard-1.rdb`;
    const good = files.get(path)!;
    files.delete(path);
    const cache = kubernetes.create({ mode: "Standalone", bootstrap: newest });
    const stallsWith = async (cause: RegExp) => {
      await world.until(() => cause.test(cache.condition("Stalled")!.message), `${cause}`, 600_000);
      await expect(cache.ask("cache-shard-0-0", "GET", "key:0")).rejects.toThrow("LOADING");
    };
    await stallsWith(/shard-1.rdb is missing/);
    files.set(path, good.subarray(0, -20));
    await stallsWith(/shard-1.rdb is damaged: it has \d+ bytes/);
    files.set(path, Buffer.from(good.toString("latin1").replace("value", "VALUE"), "latin1"));
    await stallsWith(/shard-1.rdb: RDB CRC error/);

    cache.edit({ bootstrap: null });
    await stallsWith(/removed with part of the data loaded/);
    files.set(path, good);
    cache.edit({ bootstrap: newest });
    await cache.ready();
    await expectWritten(cache, KEYS);
  }));

test("files that repeat a key, or do not fit, stall a restore and lose nothing quietly", () =>
  withJobs(4, async (kubernetes) => {
    const file = `${await backUpAndDelete(kubernetes, { mode: "Standalone" })}/shard-0.rdb`;
    const bootstrap = { rdb: { storage, files: [file, file] } };
    const cache = kubernetes.create({ mode: "Standalone", bootstrap });
    await cache.reports("ImportFailed");
    expect(cache.status.message).toMatch(/the key "key:\d+" comes more than once/);

    const config = { maxmemory: 1000, "maxmemory-policy": "allkeys-lru" };
    cache.edit({ config, bootstrap: { rdb: { files: [file] } } });
    await cache.reports("ImportFailed");
    expect(cache.status.message).toContain("does not fit in maxmemory");
    cache.edit({ config: null });
    await cache.ready();
    await expectWritten(cache, KEYS);
  }));

test("a resource that is made again over its volumes keeps their data, unless it was partial", () =>
  withJobs(5, async (kubernetes, jobs, world) => {
    await backUpAndDelete(kubernetes, { mode: "Standalone" });
    const spec = { mode: "Standalone", bootstrap: newest };
    jobs.chunkMs = 2000;
    const interrupted = kubernetes.create(spec);
    await world.until(() => interrupted.status.progress!.done > 4096);
    const remove = async () => {
      interrupted.delete();
      kubernetes.store.delete("Pod", { namespace: "default", name: "cache-import" });
      await world.until(() => interrupted.names("Pod").length === 0);
    };
    await remove();
    const restored = await kubernetes.deploy(spec);
    await expectWritten(restored, KEYS);

    await sendAll(restored, writes(KEYS + 10).slice(KEYS));
    await remove();
    const kept = await kubernetes.deploy(spec);
    expect(kept.status.bootstrap.phase).toBe("Skipped");
    await expectWritten(kept, KEYS + 10);
  }));
