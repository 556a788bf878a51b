import { spawn } from "node:child_process";
import { expect, onTestFinished, test } from "vitest";
import { attempt, run, type RunOptions } from "./support/commands.ts";
import { cure } from "./support/faults.ts";
import { fill } from "./support/keys.ts";
import { startLedger } from "./support/ledger.ts";
import { createNamespace } from "./support/namespace.ts";
import { createStore, type Store } from "./support/store.ts";

/** Processes of this group reach the API server and nothing else, as from a laptop. */
const LAPTOP_GROUP = 54_321;

async function laptopFor(store: Store) {
  const rule = `meta skgid ${LAPTOP_GROUP} tcp dport != 6443 reject`;
  await run("nft", [
    `table ip laptop { chain out { type filter hook output priority 0; ${rule}; }; }`,
  ]);
  cure(() => run("nft", ["delete table ip laptop"]));
  const direct = await attempt("redis-cli", ["-h", store.host(), "PING"], { gid: LAPTOP_GROUP });
  expect(direct.stderr).toContain("Connection refused");
  return (line: string, options: RunOptions = {}) =>
    run("kubectl", ["shoal", "-n", store.namespace.name, ...line.split(" ")], {
      gid: LAPTOP_GROUP,
      ...options,
    });
}

test("status and cli work from a machine that cannot reach the pods", async () => {
  const store = await createStore({ shards: 3 });
  const shoal = await laptopFor(store);
  await fill(store, 300);

  const text = await shoal("status");
  expect(text).toContain("cache: Ready (Cluster mode, 6/6 pods ready)");
  expect(text.match(/^Shard \d +slots [\d-]+ \(5,46\d\) +\d+ keys +\S+ .iB/gm)).toHaveLength(3);
  expect(text.match(/ replica +zone-\d +\S+ +ready, lag /g)).toHaveLength(3);
  const { topology } = JSON.parse(await shoal("status cache -o json"));
  expect(topology.reduce((sum: number, shard: any) => sum + shard.keys, 0)).toBe(300);

  // These three keys are in three shards.
  const input = 'SET a "one two"\nSET b 2\nSET c 3\nGET a\n';
  expect(await shoal("cli cache", { input })).toBe("OK\nOK\nOK\none two\n");
  expect(await shoal("cli cache -- INCRBY c -1")).toBe("2\n");
  await expect(shoal("cli cache INCR a")).rejects.toThrow("ERR value is not an integer");
  await expect(shoal("cli cach PING")).rejects.toThrow(/no RedisCluster cach .*which has cache/);
});

test("switchover and restart lose no write, and --watch shows the roll", async () => {
  const store = await createStore({ shards: 3 });
  const shoal = await laptopFor(store);
  const ledger = await startLedger(store);

  const [replica] = await store.podsOf(1, "replica");
  expect(await shoal("switchover cache --shard 1")).toContain(`${replica} is the primary`);
  expect((await store.info(replica)).role).toBe("master");

  const watch = spawn("kubectl-shoal", ["status", "cache", "--watch", "-n", store.namespace.name]);
  onTestFinished(() => void watch.kill());
  let shown = "";
  watch.stdout.on("data", (text) => (shown += text));
  await expect.poll(() => shown).toContain("Ready");
  const before = (await store.pods()).map(({ metadata }) => metadata.uid);
  await shoal("restart cache");
  for (const { metadata } of await store.pods()) expect(before).not.toContain(metadata.uid);
  expect(shown).toMatch(/Rolling \[#+\.+\] \d of 6 pods/);
  await ledger.expectIntact();
});

test("the plugin follows kubectl's context, and its namespace", async () => {
  const { name } = await createNamespace();
  await run("kubectl", [
    "config",
    "set-context",
    name,
    ...(await contextFlags()),
    `--namespace=${name}`,
  ]);
  cure(() => run("kubectl", ["config", "delete-context", name]));
  expect(await run("kubectl", ["shoal", "status", "--context", name])).toContain(
    `namespace ${name}`,
  );
  await expect(run("kubectl", ["shoal", "status", "--context", "absent"])).rejects.toThrow(
    "absent",
  );
});

async function contextFlags() {
  const { contexts } = JSON.parse(await run("kubectl", ["config", "view", "--minify", "-ojson"]));
  return Object.entries<string>(contexts[0].context).map(([name, value]) => `--${name}=${value}`);
}
