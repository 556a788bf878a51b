import { spawn, spawnSync } from "node:child_process";
import { expect, onTestFinished, test } from "vitest";
import { reservePort } from "../../support/ports.ts";
import { startShoal } from "../../support/processes.ts";

/** Series that a scrape does not itself change. */
const STEADY =
  /^redis_(db_keys|memory_max|config_|instance_info|connected_slaves|slave_info|aof_en|cluster_(state|slots)|master_link_up|keyspace_|commands_total\{cmd="(set|get)")/;

async function startMonitored(...args: string[]) {
  const httpPort = await reservePort();
  const server = await startShoal(["--shoal-http-port", `${httpPort}`, ...args]);
  return { server, url: `http://127.0.0.1:${httpPort}/metrics` };
}

async function download(url: string) {
  return (await fetch(url)).text();
}

/** Values by series, with labels in a fixed order. */
function parse(text: string) {
  return new Map(
    [...text.matchAll(/^(redis_\w+)(?:\{(.*)\})? (\S+)$/gm)].map(([, name, labels, value]) => {
      const pairs = labels?.match(/\w+="[^"]*"/g)?.filter((pair) => !pair.endsWith('=""')) ?? [];
      return [`${name}{${pairs.toSorted().join(",")}}`, Number(value)];
    }),
  );
}

test("each redis_ metric has the name, labels and value that redis_exporter gives it", async () => {
  const primary = await startMonitored("--maxmemory", "1gb", "--appendonly", "yes");
  const [replica, member] = await Promise.all([
    startMonitored("--replicaof", "127.0.0.1", `${primary.server.port}`),
    startMonitored("--cluster-enabled", "yes"),
  ]);
  await primary.server.client.pipeline([
    ["CONFIG", "SET", "repl-diskless-sync-delay", 0],
    ["SET", "a", "b", "EX", 1000],
    ["GET", "a"],
    ["INCR", "a"],
  ]);
  await expect.poll(() => primary.server.client.call("WAIT", 1, 100)).toBe(1);
  const address = `127.0.0.1:${await reservePort()}`;
  const flags = ["-web.listen-address", address, "-redis.addr", `127.0.0.1:${primary.server.port}`];
  const exporter = spawn("prometheus-redis-exporter", flags, { stdio: "ignore" });
  onTestFinished(() => void exporter.kill());
  await expect.poll(() => download(`http://${address}/health`)).toBe("ok");

  for (const { server, url } of [primary, replica, member]) {
    const ours = parse(await download(url));
    const theirs = parse(
      await download(`http://${address}/scrape?target=127.0.0.1:${server.port}`),
    );
    expect(ours.size).toBeGreaterThan(70);
    expect([...ours.keys()].filter((series) => !theirs.has(series))).toEqual([]);
    for (const [series, value] of ours) {
      if (STEADY.test(series)) expect(value, series).toBe(theirs.get(series));
    }
  }
});

test("Prometheus can parse a scrape whatever bytes a script puts in an error code", async () => {
  const { server, url } = await startMonitored();
  await server.client.call("EVAL", "return redis.error_reply(ARGV[1])", 0, '"\\\xff} 1');
  const input = Buffer.from(await (await fetch(url)).arrayBuffer());
  expect(input.toString()).toContain('redis_errors_total{err="\\"\\\\\ufffd}"} 1');
  // Status 1 is a scrape that does not parse. Status 3 is advice on redis_exporter's names.
  expect(spawnSync("promtool", ["check", "metrics"], { input }).status).toBe(3);
});
