import { listed, minBy } from "../../../support.ts";
import {
  type ClusterNode,
  type ClusterShard,
  isServing,
  isSynced,
  type Observed,
} from "../../observe/observed.ts";
import { changed, done, type Finding, meanwhile, type Outcome } from "../../outcome.ts";
import type { Pass } from "../../pass.ts";
import { strayData } from "../drop-surplus.ts";
import { chooseLeaders } from "./leaders.ts";

/** Makes each shard's own pods follow its primary, and finds a shard for each idle spare. */
export async function attachReplicas({ observed }: Pass): Promise<Outcome> {
  const { nodes, shards } = observed.cluster;
  const leaders = chooseLeaders(observed);
  const copies = new Map(shards.map((shard) => [shard, shard.replicas.length]));
  const leading = new Set(leaders.values());
  const attached: ClusterNode[] = [];
  let stray: Finding | undefined;
  for (const node of nodes) {
    if (!node.isWanted || node.isTerminating || leading.has(node)) continue;
    const current = shards.find(({ replicas }) => replicas.includes(node));
    const shard = destinationOf(observed, node, current, copies);
    const leader = shard && leaders.get(shard);
    if (!shard || !leader || shard === current || !mayLeave(node, current)) continue;
    const seen = node.view.peers.get(leader.id);
    if (!isServing(leader) || seen === undefined || seen.primaryId !== undefined) continue;
    if (node.state.isPrimary && node.state.keys > 0) {
      stray ??= strayData(node, node.state.keys);
      continue;
    }
    await node.session.call("CLUSTER", "REPLICATE", leader.id);
    copies.set(shard, (copies.get(shard) ?? 0) + 1);
    attached.push(node);
  }
  if (attached.length > 0) return changed("Joining", `Made replicas of ${listed(attached)}`);
  return stray ? meanwhile(stray) : done;
}

function destinationOf(
  { cluster: { shards } }: Observed,
  node: ClusterNode,
  current: ClusterShard | undefined,
  copies: ReadonlyMap<ClusterShard, number>,
): ClusterShard | undefined {
  if (node.set.kind === "shard") return shards.find(({ index }) => index === node.set.shard);
  // A spare stays wherever it has drifted, for as long as that shard has something to protect.
  if (current && current.slots.length > 0) return current;
  const open = shards.filter((it) => it.isWanted && it.slots.length > 0 && isServing(it.primary));
  return minBy(open, (shard) => copies.get(shard) ?? 0);
}

/** Following another primary erases what it holds, which must therefore exist elsewhere. */
function mayLeave(node: ClusterNode, current: ClusterShard | undefined): boolean {
  if (node.view.myself.slots.length > 0) return false;
  if (current !== undefined) return current.slots.length === 0 || isServing(current.primary);
  // It follows a node that leads no shard. If that is news, the servers are about to mend it.
  return node.state.isPrimary || !isSynced(node) || node.state.keys === 0;
}
