import { execFile } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { Cluster } from "ioredis";
import { Wire } from "../../support/wire.ts";
import { type BenchServer, type Lab, numbered, timed, until, valueFor } from "../lab.ts";
import { scenario } from "../scenario.ts";

const ARGS =
  "--cluster-enabled yes --cluster-node-timeout 5000 --repl-diskless-sync-delay 0 --appendonly yes";
const IN_A_POD =
  " --shoal-handover-on-shutdown yes --shoal-restart-check yes --shoal-fast-failure yes";
const STORED_KEYS = 100_000;
/** One in each of three shards. */
const COUNTERS = ["b", "c", "a"];
/** As long as the operator gives clients to find a new primary. */
const REDIRECT_MS = 1000;

async function replicationOf({ port }: BenchServer) {
  const wire = new Wire(port);
  return wire
    .info("replication")
    .catch((): Record<string, string> => ({}))
    .finally(() => wire.close());
}

function synced(node: BenchServer) {
  return until(async () => (await replicationOf(node)).master_link_status === "up", 50);
}

async function formCluster(lab: Lab) {
  const args = (ARGS + (lab.subject === "shoal" ? IN_A_POD : "")).split(" ");
  const nodes: BenchServer[] = [];
  while (nodes.length < 6) nodes.push(await lab.start(args));
  const addresses = nodes.map(({ port }) => `127.0.0.1:${port}`);
  const create = ["--cluster", "create", ...addresses, "--cluster-replicas", "1", "--cluster-yes"];
  await promisify(execFile)("redis-cli", create);
  for (const node of nodes)
    await until(async () => (await node.call("CLUSTER", "INFO")).includes("cluster_state:ok"));
  for (const [index, primary] of nodes.slice(0, 3).entries()) {
    const key = (at: number) => numbered(`{${COUNTERS[index]}}`, at);
    await primary.feed(STORED_KEYS, (at) => ["SET", key(at), valueFor(at)]);
  }
  for (const replica of nodes.slice(3)) await synced(replica);
  return nodes;
}

/** SIGTERM, and the same command line again. It must be a replica. */
async function restart(lab: Lab, node: BenchServer) {
  const { child, directory } = node;
  const [, , core, ...command] = child.spawnargs;
  child.kill("SIGTERM");
  await once(child, "exit");
  lab.spawn(core, command, directory);
  await synced(node);
}

/** The operator's order: the replicas, and then each primary after a handover. */
async function roll(lab: Lab, nodes: readonly BenchServer[]) {
  for (const replica of nodes.slice(3)) await restart(lab, replica);
  for (const replica of nodes.slice(3)) {
    const { master_port: port } = await replicationOf(replica);
    const wire = new Wire(replica.port);
    await wire.call("CLUSTER", "FAILOVER").finally(() => wire.close());
    await until(async () => (await replicationOf(replica)).role === "master", 25);
    await sleep(REDIRECT_MS);
    await restart(
      lab,
      nodes.find((node) => node.port === Number(port))!,
    );
  }
}

export const everyNode = scenario({
  rows: {
    wait: {
      title: "Longest write while six nodes hand over and restart",
      unit: "ms",
      maxValue: 250,
    },
  },
  async measure(lab) {
    const nodes = await formCluster(lab);
    const client = new Cluster([{ host: "127.0.0.1", port: nodes[0].port }]).on("error", () => {});
    const state = { isRolling: true, longestMs: 0 };
    const count = async (key: string) => {
      for (let expected = 1; state.isRolling; expected++) {
        const waitMs = await timed(async () => {
          if ((await client.incr(key)) !== expected) throw new Error(`${key} lost count`);
        });
        state.longestMs = Math.max(state.longestMs, waitMs);
        await sleep(1);
      }
    };
    try {
      await once(client, "ready");
      const rolled = roll(lab, nodes).finally(() => (state.isRolling = false));
      await Promise.all([rolled, ...COUNTERS.map(count)]);
    } finally {
      client.disconnect();
    }
    return { wait: state.longestMs };
  },
});
