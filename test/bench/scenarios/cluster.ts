import { execFile } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { promisify } from "node:util";
import { Worker } from "node:worker_threads";
import { slotOf } from "../../../image/protocol/slots.ts";
import { Slice } from "../../../image/protocol/slice.ts";
import { type BenchServer, KEYS, type Lab, numbered, timed, until, valueFor } from "../lab.ts";
import { scenario } from "../scenario.ts";

const ARGS = "--cluster-enabled yes --cluster-node-timeout 5000 --repl-diskless-sync-delay 0";
const FIRST_SLOTS = [0, 5461, 10_923, 16_384];

/** Three primaries that own the slots, and a fourth node that owns none. */
async function formCluster(lab: Lab, extra = "") {
  const nodes: BenchServer[] = [];
  for (let index = 0; index < 4; index++) {
    const node = await lab.start(`${ARGS}${extra}`.split(" "), { underTest: index === 3 });
    await node.call("CLUSTER", "SET-CONFIG-EPOCH", index + 1);
    if (index < 3)
      await node.call("CLUSTER", "ADDSLOTSRANGE", FIRST_SLOTS[index], FIRST_SLOTS[index + 1] - 1);
    for (const { port } of nodes) await node.call("CLUSTER", "MEET", "127.0.0.1", port);
    nodes.push(node);
  }
  for (const node of nodes) {
    await until(async () => /state:ok.*known_nodes:4/s.test(await node.call("CLUSTER", "INFO")));
    await until(async () => !(await node.call("CLUSTER", "NODES")).includes("handshake"));
  }
  return nodes;
}

async function moveQuarters(sources: readonly BenchServer[], target: BenchServer) {
  const id = await target.call("CLUSTER", "MYID");
  for (const [index, source] of sources.entries()) {
    const first = FIRST_SLOTS[index];
    await source.call("CLUSTER", "MIGRATESLOTS", "SLOTSRANGE", first, first + 1364, "NODE", id);
  }
  for (const source of sources) {
    await until(async () => {
      const [move] = await source.call("CLUSTER", "GETSLOTMIGRATIONS");
      if (move.includes("failed")) throw new Error(move.join(" "));
      return move.includes("success");
    });
  }
}

/** Returns a function that ends the pinging, and gives the longest wait. */
async function watchPauses({ port }: BenchServer) {
  const pinger = new Worker(join(import.meta.dirname, "../pinger.ts"), { workerData: port });
  await once(pinger, "message");
  return async (): Promise<number> => {
    pinger.postMessage(0);
    const [longestMs] = await once(pinger, "message");
    await pinger.terminate();
    return longestMs;
  };
}

export const reshard = scenario({
  rows: {
    time: { title: "From 3 to 4 shards, with 1M keys of 100 bytes", unit: "ms", maxRatio: 0.2 },
    pause: { title: "Longest pause of the new shard meanwhile", unit: "ms", maxValue: 20 },
  },
  async measure(lab) {
    const nodes = await formCluster(lab);
    const [sources, target] = [nodes.slice(0, 3), nodes[3]];
    const keys = Array.from({ length: KEYS }, (_, index) => numbered("key", index));
    const byShard = Object.groupBy(keys, (key) =>
      FIRST_SLOTS.findLastIndex((first) => first <= slotOf(Slice.of(key))),
    );
    for (const [index, source] of sources.entries()) {
      const own = byShard[index]!;
      const value = (at: number) =>
        [0, 1, 2, 3]
          .map((part) => valueFor(at * 4 + part))
          .join("")
          .slice(0, 100);
      await source.feed(own.length, (at) => ["SET", own[at], value(at)]);
    }
    const rebalance = `--cluster rebalance 127.0.0.1:${target.port} --cluster-use-empty-masters`;
    const longestPause = await watchPauses(target);
    const time = await timed(() =>
      lab.subject === "shoal"
        ? moveQuarters(sources, target)
        : promisify(execFile)("redis-cli", rebalance.split(" ")),
    );
    const moved = await target.call("DBSIZE");
    if (Math.abs(moved / KEYS - 0.25) > 0.01) throw new Error(`${moved} keys were moved`);
    return { time, pause: await longestPause() };
  },
});

export const failover = scenario({
  rows: {
    time: { title: "Writes resume after SIGKILL, with a 5 s timeout", unit: "ms", maxValue: 1000 },
  },
  async measure(lab) {
    const nodes = await formCluster(
      lab,
      lab.subject === "shoal" ? " --shoal-fast-failure yes" : "",
    );
    const [primary, , , replica] = nodes;
    await replica.call("CLUSTER", "REPLICATE", await primary.call("CLUSTER", "MYID"));
    await primary.call("SET", "b", 0);
    await primary.call("WAIT", 1, 0);
    for (const node of nodes)
      await until(async () => (await node.call("CLUSTER", "NODES")).includes("slave"));
    const time = await timed(async () => {
      await primary.stop();
      await until(async () => (await replica.client.call("SET", "b", 1)) === "OK", 2);
    });
    return { time };
  },
});
