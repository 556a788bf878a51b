import { expect, test } from "vitest";
import { keepKillingOperator } from "../operator/support.ts";
import { expectWritten, sendAll, withJobs, writes } from "./support.ts";

test("a cluster follows its source, shows the lag, and has every write after the cut-over", () =>
  withJobs(1, async (kubernetes, jobs, world) => {
    const password = "it's $(secret)";
    const machine = await world.startServer(["--requirepass", password]);
    const source = machine.connect();
    await source.call("AUTH", password);
    const all = writes(300);
    const write = (from: number, to: number) =>
      Promise.all(all.slice(from, to).map((words) => source.call(...words)));
    await write(0, 100);
    const data = { password: Buffer.from(password).toString("base64") };
    kubernetes.store.create("Secret", { metadata: { namespace: "default", name: "old" }, data });
    const redis = { host: machine.address, passwordSecret: { name: "old" } };
    const cache = kubernetes.create({ shards: 3, bootstrap: { redis } });
    await cache.reports("Following");
    keepKillingOperator(kubernetes);

    await source.call("CLIENT", "KILL", "TYPE", "replica");
    await write(100, 200);
    await source.call("MSET", "a", 1, "b", 2, "c", 3);
    await source.call("DEL", "a", "b", "c");
    await world.until(async () => (await source.info("replication")).connected_slaves === "1");
    await world.until(() => cache.status.bootstrap.lagBytes === 0);
    expect(await source.info("stats")).toMatchObject({ sync_full: "1", sync_partial_ok: "1" });

    cache.running(cache.primary(0)).machine.process.kill();
    await world.until(() => jobs.started > 1 && cache.status.bootstrap.phase === "Following");
    await write(200, 300);
    cache.edit({ bootstrap: { redis: { cutOver: true } } });
    await cache.ready(600_000);
    await expectWritten(cache, 300);
    expect((await source.info("replication")).connected_slaves).toBe("0");
  }));

test("a key that the source renews does not expire on the way, and flushes are followed", () =>
  withJobs(2, async (kubernetes, jobs, world) => {
    const machine = await world.startServer();
    const source = machine.connect();
    await source.call("SET", "flushed", 1);
    const bootstrap = { redis: { host: machine.address } };
    const cache = kubernetes.create({ mode: "Standalone", bootstrap });
    await cache.reports("Following");
    await source.call("FLUSHALL");
    await source.call("SET", "session", "v", "PX", 2000);
    await world.sleep(500);
    const job = jobs.running.get("cache-import")!;
    job.process.pauseFor(10_000);
    await source.call("PERSIST", "session");
    await source.call("SWAPDB", 0, 2);
    await world.sleep(5000);
    cache.edit({ bootstrap: { redis: { cutOver: true } } });
    await cache.ready();
    const replies = await sendAll(cache, [["DBSIZE"], ["SELECT", 2], ["KEYS", "*"]]);
    expect(replies).toEqual([0, "OK", ["session"]]);
    expect(jobs.started).toBe(1);
  }));

test("a wrong password, and a write that fits no one shard, stall with the cause", () =>
  withJobs(3, async (kubernetes) => {
    const machine = await kubernetes.world.startServer(["--requirepass", "secret"]);
    const source = machine.connect();
    const bootstrap = { redis: { host: machine.address } };
    const cache = kubernetes.create({ shards: 2, replicasPerShard: 0, bootstrap });
    await cache.reports("ImportFailed");
    expect(cache.status.message).toContain("NOAUTH");

    await source.call("AUTH", "secret");
    await source.call("CONFIG", "SET", "requirepass", "");
    await cache.reports("Following");
    await source.call("SET", "a", 1);
    await source.call("RENAME", "a", "b");
    await cache.reports("ImportFailed");
    expect(cache.status.message).toContain('ran "RENAME" on keys that belong to different shards');
  }));

test("in Sentinel mode, a handover while following starts the copy again on the new primary", () =>
  withJobs(4, async (kubernetes, jobs, world) => {
    const machine = await world.startServer();
    const source = machine.connect();
    await Promise.all(writes(50).map((words) => source.call(...words)));
    const bootstrap = { redis: { host: machine.address } };
    const cache = kubernetes.create({ mode: "Sentinel", bootstrap });
    await cache.reports("Following");
    const old = cache.primary();
    cache.deletePod(old);
    await world.until(() => jobs.started > 1 && cache.status.bootstrap.phase === "Following");
    expect(cache.primary()).not.toBe(old);
    cache.edit({ bootstrap: { redis: { cutOver: true } } });
    await cache.ready();
    await expectWritten(cache, 50);
  }));
