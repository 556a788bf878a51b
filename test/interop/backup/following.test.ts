import { execFileSync } from "node:child_process";
import { copyFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { everyType, fingerprint } from "../../support/every-type.ts";
import { reservePort } from "../../support/ports.ts";
import { REDIS, SHOAL, startRedis, temporaryDirectory } from "../../support/processes.ts";
import type { ServerProcess } from "../../support/processes.ts";
import { startNodes } from "../cluster/real-cluster.ts";
import { at, load, noteOf, run, setImport, startTarget, volume } from "./support.ts";

/** A certificate for 127.0.0.1 that is its own authority, and the arguments that serve it. */
function makeTls() {
  const directory = temporaryDirectory();
  const [key, certificate, ca] = ["tls.key", "tls.crt", "ca.crt"].map((it) => join(directory, it));
  const request =
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test " +
    "-addext subjectAltName=IP:127.0.0.1";
  const words = [...request.split(" "), "-keyout", key, "-out", certificate];
  execFileSync("openssl", words, { stdio: "ignore" });
  copyFileSync(certificate, ca);
  const args = ["--tls-key-file", key, "--tls-cert-file", certificate, "--tls-ca-cert-file", ca];
  return { directory, args };
}

async function cutOver(targets: ServerProcess[], job: Promise<object>) {
  for (const target of targets) await setImport(target, "finish");
  expect(await job).toEqual({});
  for (const target of targets) await setImport(target, "no");
}

test("Redis is followed through TLS, as a user with only the rights that the manual lists", async () => {
  const { directory, args } = makeTls();
  const [from, into] = await Promise.all([reservePort(), reservePort()]);
  const [redis, { target }] = await Promise.all([
    startRedis([...args, "--tls-port", `${from}`, "--repl-diskless-sync", "no"]),
    startTarget([...args, "--tls-port", `${into}`]),
  ]);
  const passwordFile = join(directory, "password");
  writeFileSync(passwordFile, "two words");
  const rights = ["+psync", "+replconf", "+info", "+cluster|nodes"];
  await redis.client.call("ACL", "SETUSER", "mover", "on", ">two words", ...rights);
  await redis.client.pipeline(everyType(300));
  const tls = { directory };
  const access = { username: "mover", passwordFile, tls };
  const source = { kind: "redis", endpoint: at({ port: from }), access } as const;
  const shards = [{ index: 0, primary: at({ port: into }) }];
  const distrustful = { ...source, access: { ...access, tls: {} } };
  expect((await load(distrustful, shards, { tls })).error).toContain("self-signed certificate");

  const job = load(source, shards, { tls });
  await expect.poll(() => noteOf(target)).toMatchObject({ stage: "following", lagBytes: 0 });
  await redis.client.call("CLIENT", "KILL", "TYPE", "replica");
  await redis.client.pipeline([
    ["FLUSHDB"],
    ...everyType(200),
    ["EVAL", "redis.call('SPOP', KEYS[1], 5) redis.call('INCR', 'n')", 1, "set:large"],
    ["PUBLISH", "news", "not data"],
  ]);
  await cutOver([target], job);
  // The rest of the fingerprint has `entries-read`, which Redis 7.0 does not replicate.
  const [ours, theirs] = await Promise.all([target, redis].map((it) => fingerprint(it.client)));
  expect(ours.slice(0, 4)).toEqual(theirs.slice(0, 4));

  const storage = volume(temporaryDirectory());
  const report = await run({ kind: "backup", access: { tls }, shards, storage, path: "a/b/c" });
  expect(report).toMatchObject({ shards: 1 });
});

test("a Redis Cluster of two shards is followed into one that is divided elsewhere", async () => {
  const [sources, targets] = await Promise.all([
    startNodes([REDIS, REDIS], ["--repl-diskless-sync-delay", "0"]),
    startNodes([SHOAL, SHOAL], ["--shoal-import", "yes"]),
  ]);
  const form = async ([first, second]: ServerProcess[], split: number) => {
    await first.client.call("CLUSTER", "ADDSLOTSRANGE", 0, split - 1);
    await second.client.call("CLUSTER", "ADDSLOTSRANGE", split, 16_383);
    await first.client.call("CLUSTER", "MEET", "127.0.0.1", second.port);
    for (const { client } of [first, second]) {
      await expect.poll(() => client.call("CLUSTER", "INFO")).toContain("cluster_state:ok");
    }
  };
  await Promise.all([form(sources, 8000), form(targets, 3000)]);
  const numbers = Array.from({ length: 300 }, (_, n) => n);
  /** Each node answers for its own keys. */
  const send = async (nodes: ServerProcess[], command: (n: number) => (string | number)[]) => {
    const [a, b] = await Promise.all(nodes.map((it) => it.client.pipeline(numbers.map(command))));
    return a.map((reply, n) => (reply?.error ? b[n] : reply));
  };
  await send(sources, (n) => ["RPUSH", `key:${n}`, n]);
  const shards = ["0-2999", "3000-16383"].map((slots, index) => {
    return { index, slots, primary: at(targets[index]) };
  });
  const job = load({ kind: "redis", endpoint: at(sources[0]), access: {} }, shards);
  await expect.poll(() => noteOf(targets[0])).toMatchObject({ stage: "following" });
  await send(sources, (n) => ["RPUSH", `key:${n}`, "later"]);
  await cutOver(targets, job);
  expect(await send(targets, (n) => ["LRANGE", `key:${n}`, 0, -1])).toEqual(
    numbers.map((n) => [`${n}`, "later"]),
  );
  const sizes = await Promise.all(targets.map(({ client }) => client.call("DBSIZE")));
  expect(sizes[0] + sizes[1]).toBe(numbers.length);
});
