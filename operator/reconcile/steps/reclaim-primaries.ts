import { isHomeIn, isServing, successorsIn } from "../observe/observed.ts";
import { done, type Outcome } from "../outcome.ts";
import type { Pass } from "../pass.ts";
import { handOver } from "./hand-over.ts";

/** Gives a shard back to one of its own pods, if a spare or a surplus pod is leading it. */
export async function reclaimPrimaries(pass: Pass): Promise<Outcome> {
  for (const shard of pass.observed.shards) {
    const { primary } = shard;
    const [successor] = successorsIn(shard);
    if (primary === undefined || successor === undefined || isHomeIn(shard, primary)) continue;
    if (!isServing(primary) || !primary.state.isReady || primary.isTerminating) continue;
    const purpose = primary.isWanted ? "to free the spare" : "to remove that pod";
    return handOver(pass, shard, successor, purpose);
  }
  return done;
}
