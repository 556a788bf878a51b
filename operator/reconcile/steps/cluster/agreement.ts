import { formatSlots } from "../../../nodes/slots.ts";
import { listed } from "../../../support.ts";
import type { ClusterNode, Observed } from "../../observe/observed.ts";
import { done, type Outcome, waitFor } from "../../outcome.ts";
import type { Pass } from "../../pass.ts";

/** One stale view is enough to send clients astray, or to undo a change. */
export function awaitAgreement({ observed }: Pass): Outcome {
  const behind = nodesBehind(observed);
  return behind.length === 0 ? done : waitFor("Joining", `gossip to settle on ${listed(behind)}`);
}

/** The nodes whose view of the others differs from what those say of themselves. */
export function nodesBehind({ cluster }: Observed): ClusterNode[] {
  const nodes = cluster.nodes.filter(
    (node) => node.isWanted || cluster.shards.some((it) => it.owner && it.primary === node),
  );
  return nodes.filter(({ view }) => {
    const agrees = ({ id, view: { myself } }: ClusterNode): boolean => {
      const seen = view.peers.get(id);
      if (seen === undefined || seen.isSuspected || !seen.isConnected) return false;
      const hasSameSlots = formatSlots(seen.slots) === formatSlots(myself.slots);
      return hasSameSlots && seen.primaryId === myself.primaryId;
    };
    return !view.isOk || !nodes.every(agrees);
  });
}
