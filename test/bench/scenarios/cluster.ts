import { Slice } from "../../../image/protocol/slice.ts";
import { slotOf } from "../../../image/protocol/slots.ts";
import {
  checkQuarterMoved,
  CLUSTER_ARGS,
  firstSlot,
  formCluster,
  moveQuarter,
} from "../cluster.ts";
import { type BenchServer, KEYS, type Lab, numbered, timed, until, valueFor } from "../lab.ts";
import { longestPause } from "../pauses.ts";
import { scenario } from "../scenario.ts";

/** Three primaries that own the slots, and a fourth node, under test, that owns none. */
async function startFour(lab: Lab, ...extra: string[]) {
  const args = [...CLUSTER_ARGS, "--repl-diskless-sync-delay", "0", ...extra];
  const nodes: BenchServer[] = [];
  while (nodes.length < 4) nodes.push(await lab.start(args, { underTest: nodes.length === 3 }));
  await formCluster(nodes.slice(0, 3), nodes[3]);
  return nodes;
}

export const reshard = scenario({
  rows: {
    time: { title: "From 3 to 4 shards, with 1M keys of 100 bytes", unit: "ms", maxRatio: 0.2 },
    pause: { title: "Longest pause of the new shard meanwhile", unit: "ms", maxValue: 20 },
  },
  async measure(lab) {
    const nodes = await startFour(lab);
    const [sources, target] = [nodes.slice(0, 3), nodes[3]];
    const keys = Array.from({ length: KEYS }, (_, index) => numbered("key", index));
    const byShard = Object.groupBy(keys, (key) =>
      sources.findLastIndex((_, shard) => firstSlot(shard, 3) <= slotOf(Slice.of(key))),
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
    let time = 0;
    const pause = await longestPause(target, async () => {
      time = await timed(() => moveQuarter(lab, sources, target));
    });
    await checkQuarterMoved(target, KEYS);
    return { time, pause };
  },
});

export const failover = scenario({
  rows: {
    time: { title: "Writes resume after SIGKILL, with a 5 s timeout", unit: "ms", maxValue: 1000 },
  },
  async measure(lab) {
    const nodes = await startFour(
      lab,
      ...(lab.subject === "shoal" ? ["--shoal-fast-failure", "yes"] : []),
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
