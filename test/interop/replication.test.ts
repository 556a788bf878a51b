import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, it } from "vitest";
import { CommandGenerator } from "../support/generator/generator.ts";
import {
  type ServerProcess,
  startRedis,
  startShoal,
  temporaryDirectory,
} from "../support/processes.ts";
import type { Wire } from "../support/wire.ts";

const run = promisify(execFile);
/** A ping that only part of a chain has seen when another part is promoted forces a full sync. */
const ARGS = ["--repl-diskless-sync-delay", "0", "--repl-ping-replica-period", "3600"];

let seed = 0;

/** Writes of every type, spread over three databases. */
async function write({ client }: ServerProcess) {
  const generator = new CommandGenerator(++seed, { keyPrefix: `${seed % 2}:` });
  await client.pipeline([
    ["SELECT", seed % 3],
    ...generator.writes(400),
    ["MULTI"],
    ...generator.writes(20),
    ["EXEC"],
    ["SADD", "random", "a", "b", "c", "d"],
    ["SPOP", "random", 2],
    ["INCRBYFLOAT", "float", "0.1"],
    ["XADD", "timed", "*", "field", "value"],
    ["SET", "timed-out", "soon", "PX", 1],
    ["DEL", "timed-out"],
  ]);
}

async function follow(replica: ServerProcess, primary: ServerProcess) {
  expect(await replica.client.call("REPLICAOF", "127.0.0.1", primary.port)).toBe("OK");
}

async function placeOf(client: Wire) {
  const { master_replid, master_repl_offset } = await client.info("replication");
  return `${master_replid} ${master_repl_offset}`;
}

async function expectSameData(primary: ServerProcess, ...replicas: ServerProcess[]) {
  for (const { client } of replicas) {
    await expect
      .poll(async () => (await placeOf(client)) === (await placeOf(primary.client)))
      .toBe(true);
    await expect.poll(() => client.info("replication")).toMatchObject({ master_link_status: "up" });
    expect(await client.call("DEBUG", "DIGEST")).toBe(await primary.client.call("DEBUG", "DIGEST"));
  }
}

async function total(field: string, servers: ServerProcess[]) {
  const all = await Promise.all(servers.map(({ client }) => client.info("stats")));
  return all.reduce((sum, fields) => sum + Number(fields[field]), 0);
}

it("keeps a mixed chain equal across broken links and promotions, syncing each link fully once", async () => {
  const chain = await Promise.all(
    [startRedis, startShoal, startRedis, startShoal].map((start) => start(ARGS)),
  );
  const [first, second, third, fourth] = chain;
  await write(first);
  for (let at = 1; at < chain.length; at++) {
    await follow(chain[at], chain[at - 1]);
    await write(first);
    await expectSameData(first, chain[at]);
  }
  for (const server of [first, second, third]) {
    await server.client.call("CLIENT", "KILL", "TYPE", "replica");
    await write(first);
  }
  await expectSameData(first, second, third, fourth);

  await second.client.call("REPLICAOF", "NO", "ONE");
  await follow(first, second);
  await write(second);
  await expectSameData(second, first, third, fourth);

  await third.client.call("REPLICAOF", "NO", "ONE");
  await follow(second, third);
  await write(third);
  await expectSameData(third, first, second, fourth);

  expect(await total("sync_full", chain)).toBe(3);
  expect(await total("unexpected_error_replies", chain)).toBe(0);
});

it("syncs through the disk, answers WAIT and fails over, with Redis at either end", async () => {
  const args = [...ARGS, "--repl-diskless-sync", "no"];
  const [shoal, redis, fresh] = await Promise.all([
    startShoal(args),
    startRedis(args),
    startShoal(args),
  ]);
  await write(shoal);
  await follow(redis, shoal);
  for (const [primary, replica] of [
    [shoal, redis],
    [redis, shoal],
  ]) {
    await write(primary);
    expect(await primary.client.call("WAIT", 1, 0)).toBe(1);
    expect(await primary.client.call("FAILOVER", "TO", "127.0.0.1", replica.port)).toBe("OK");
    await expect
      .poll(() => primary.client.info("replication"))
      .toMatchObject({ master_link_status: "up", master_failover_state: "no-failover" });
    await write(replica);
    await expectSameData(replica, primary);
  }
  await follow(fresh, redis);
  await write(shoal);
  await expectSameData(shoal, redis, fresh);
  expect(await total("sync_full", [shoal, redis])).toBe(2);
});

it("resumes from Redis after a restart, and keeps its data when Redis comes back empty", async () => {
  const redis = await startRedis(ARGS);
  const shoal = await startShoal(
    `--appendonly yes --shoal-refuse-empty-primary yes --replicaof 127.0.0.1 ${redis.port}`.split(
      " ",
    ),
  );
  await write(redis);
  await expectSameData(redis, shoal);
  expect(await shoal.stop()).toBe(0);
  await write(redis);
  await shoal.start();
  await expectSameData(redis, shoal);
  expect(await total("sync_full", [redis])).toBe(1);

  const digest = await redis.client.call("DEBUG", "DIGEST");
  await redis.stop("SIGKILL");
  await redis.start();
  await expect.poll(() => shoal.log).toContain("came back empty");
  expect(await shoal.client.call("DEBUG", "DIGEST")).toBe(digest);
});

it("gives redis-cli --rdb a file that Redis loads, by either kind of transfer", async () => {
  const shoal = await startShoal();
  await write(shoal);
  const fetch = async (option: string) => {
    const directory = temporaryDirectory();
    const address = ["-h", "127.0.0.1", "-p", String(shoal.port)];
    await run("redis-cli", [...address, option, join(directory, "dump.rdb")]);
    return (await startRedis([], { directory })).client.call("DEBUG", "DIGEST");
  };
  for (const diskless of ["yes", "no"]) {
    await shoal.client.call("CONFIG", "SET", "repl-diskless-sync", diskless);
    expect(await fetch("--rdb")).toBe(await shoal.client.call("DEBUG", "DIGEST"));
  }
  expect(await fetch("--functions-rdb")).toBe("0".repeat(40));
});
