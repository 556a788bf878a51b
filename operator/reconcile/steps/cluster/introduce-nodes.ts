import { ports } from "../../../api/names.ts";
import { listed } from "../../../support.ts";
import { type ClusterNode } from "../../observe/observed.ts";
import { done, meanwhile, type Outcome, waitFor } from "../../outcome.ts";
import type { Pass } from "../../pass.ts";

/** Gossip does the rest in a large cluster. */
const MEETINGS_PER_NODE = 8;

/** Makes every node know every other at its present address, even if all have moved at once. */
export async function introduceNodes({ observed }: Pass): Promise<Outcome> {
  const nodes = observed.cluster.nodes.filter((node) => !node.isTerminating);
  const lonely: ClusterNode[] = [];
  const meetings = nodes.flatMap((node) => {
    const strangers = nodes.filter((other) => other !== node && mustMeet(node, other));
    if (strangers.length === 0) return [];
    lonely.push(node);
    const greeted = [...node.view.peers.values()].filter(({ isHandshake }) => isHandshake);
    return strangers
      .filter((other) => !greeted.some(({ ip }) => ip === other.ip))
      .slice(0, MEETINGS_PER_NODE)
      .map(({ ip }) => node.session.call("CLUSTER", "MEET", ip, ports.redis, ports.bus));
  });
  await Promise.all(meetings);
  if (lonely.length === 0) return done;
  return meanwhile(waitFor("Joining", `${listed(lonely)} to meet the other nodes`));
}

function mustMeet(node: ClusterNode, other: ClusterNode): boolean {
  const known = node.view.peers.get(other.id);
  // A node that is on its way out may have been forgotten on purpose.
  return known === undefined ? isNeeded(node) && isNeeded(other) : known.ip !== other.ip;
}

function isNeeded({ isWanted, view }: ClusterNode): boolean {
  return isWanted || view.myself.slots.length > 0;
}
