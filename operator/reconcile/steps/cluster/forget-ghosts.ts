import { changed, done, type Outcome } from "../../outcome.ts";
import type { Pass } from "../../pass.ts";
import { forgetEverywhere, isGoneForGood, silentPeers } from "./peers.ts";

/** Forgets nodes that can never return, but not while an election could depend on one. */
export async function forgetGhosts({ observed }: Pass): Promise<Outcome> {
  const { nodes } = observed.cluster;
  const isInvolved = (id: string): boolean =>
    nodes.some(({ view }) => view.myself.primaryId === id || view.peers.get(id)?.slots.length);
  const ghosts = silentPeers(observed).filter(
    (peer) => isGoneForGood(observed, peer) && !isInvolved(peer.id),
  );
  if (ghosts.length === 0) return done;
  await forgetEverywhere(
    nodes,
    ghosts.map(({ id }) => id),
  );
  const names = ghosts.map(
    ({ id, podName }) => `${id.slice(0, 8)}${podName ? ` (once ${podName})` : ""}`,
  );
  return changed("Removing", `Forgot the departed nodes ${names.join(", ")}`);
}
