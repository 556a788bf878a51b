import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { SLOT_COUNT } from "../../image/protocol/slots.ts";
import { type BenchServer, type Lab, until } from "./lab.ts";

export const CLUSTER_ARGS = "--cluster-enabled yes --cluster-node-timeout 5000".split(" ");

/** The first slot of a shard, when so many share the slots evenly. */
export function firstSlot(shard: number, shards: number) {
  return Math.round((shard * SLOT_COUNT) / shards);
}

/** Makes one cluster of primaries that share the slots evenly, and a node that owns none. */
export async function formCluster(owners: readonly BenchServer[], spare: BenchServer) {
  const nodes = [...owners, spare];
  for (const [index, node] of nodes.entries()) {
    await node.call("CLUSTER", "SET-CONFIG-EPOCH", index + 1);
    const [first, end] = [firstSlot(index, owners.length), firstSlot(index + 1, owners.length)];
    if (node !== spare) await node.call("CLUSTER", "ADDSLOTSRANGE", first, end - 1);
    for (const { port } of nodes.slice(0, index)) {
      await node.call("CLUSTER", "MEET", "127.0.0.1", port);
    }
  }
  const formed = new RegExp(`state:ok.*known_nodes:${nodes.length}`, "s");
  for (const node of nodes) {
    await until(async () => formed.test(await node.call("CLUSTER", "INFO")));
    await until(async () => !(await node.call("CLUSTER", "NODES")).includes("handshake"));
  }
}

/** Gives the target a quarter of each source's slots, in the way that is usual for the subject. */
export async function moveQuarter(lab: Lab, sources: readonly BenchServer[], target: BenchServer) {
  const id = await target.call("CLUSTER", "MYID");
  if (lab.subject === "redis") {
    const words =
      `-c 0,1 redis-cli --cluster rebalance 127.0.0.1:${target.port} ` +
      `--cluster-use-empty-masters --cluster-weight ${id}=${sources.length / 3}`;
    await promisify(execFile)("taskset", words.split(" "));
    return;
  }
  for (const [index, source] of sources.entries()) {
    const first = firstSlot(index, sources.length);
    const last = first + Math.floor(SLOT_COUNT / 4 / sources.length) - 1;
    await source.call("CLUSTER", "MIGRATESLOTS", "SLOTSRANGE", first, last, "NODE", id);
  }
  for (const source of sources) {
    await until(async () => {
      const [move] = await source.call("CLUSTER", "GETSLOTMIGRATIONS");
      if (move.includes("failed")) throw new Error(move.join(" "));
      return move.includes("success");
    });
  }
}

export async function checkQuarterMoved(target: BenchServer, keys: number) {
  const moved = await target.call("DBSIZE");
  if (Math.abs(moved / keys - 0.25) > 0.01) throw new Error(`${moved} keys were moved`);
}
