import { minBy } from "../../../support.ts";
import { type ClusterNode, type ClusterShard, successorsIn } from "../../observe/observed.ts";
import { changed, done, type Outcome } from "../../outcome.ts";
import type { Pass } from "../../pass.ts";

/** Spreads the spares evenly again. One that is alone with a shard is as free there as anywhere. */
export async function balanceSpares({ desired, observed }: Pass): Promise<Outcome> {
  const shards = observed.cluster.shards.filter(({ isWanted }) => isWanted);
  const whole = shards.filter((shard) => successorsIn(shard).length >= desired.replicasPerShard);
  const richest = minBy(whole, (shard) => -sparesIn(shard).length);
  const poorest = minBy(shards, (shard) => sparesIn(shard).length);
  if (!richest || !poorest?.primary || sparesIn(richest).length - sparesIn(poorest).length < 2) {
    return done;
  }
  const [spare] = sparesIn(richest);
  await spare.session.call("CLUSTER", "REPLICATE", poorest.primary.id);
  return changed("Joining", `Moved ${spare.name} from shard ${richest.index} to ${poorest.index}`);
}

function sparesIn({ replicas }: ClusterShard): ClusterNode[] {
  return replicas.filter(({ set }) => set.kind === "spare");
}
