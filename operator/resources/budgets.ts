import { labels } from "../api/names.ts";
import type { Desired } from "../desired.ts";
import type { Objects } from "../kube/api.ts";
import { metadataOf } from "./metadata.ts";
import type { PodSet } from "./pod-sets.ts";

/**
 * A budget follows a pod's live shard, so it takes an integer `minAvailable`: `maxUnavailable`
 * counts the whole of every StatefulSet that it touches, and one spare would block drains for ever.
 * A lone pod has no budget, for the same reason.
 */
export function buildBudgets(
  desired: Desired,
  sets: readonly PodSet[],
): Objects["PodDisruptionBudget"][] {
  return sets.flatMap(({ name, kind, shard, wanted, size }) => {
    const minAvailable = (wanted || size) - 1;
    if (kind === "spare" || minAvailable < 1) return [];
    const pods: Record<string, string> =
      kind === "shard" ? { [labels.shard]: String(shard) } : { [labels.role]: "sentinel" };
    const selector = { matchLabels: { [labels.cluster]: desired.name, ...pods } };
    return [{ metadata: metadataOf(desired, name), spec: { minAvailable, selector } }];
  });
}
