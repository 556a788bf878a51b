import { countSlots, SLOT_COUNT } from "../../nodes/slots.ts";
import { sum } from "../../support.ts";
import {
  isPodReady,
  isServing,
  type Member,
  type Observed,
  type Sentinel,
  type Server,
  shardOf,
} from "./observed.ts";

export const UNPROBED = "has not passed its readiness probe";

/** Why a pod is not doing its job, as words to follow its name. Undefined if it is. */
export function problemOf(observed: Observed, member: Member): string | undefined {
  if (member.isTerminating) return "is being deleted";
  if (member.silence !== undefined) return member.silence;
  const problem =
    member.set.kind === "sentinel"
      ? sentinelProblem(member as Sentinel)
      : serverProblem(observed, member as Server);
  // Services and disruption budgets go by the kubelet's word, not ours.
  return problem ?? (isPodReady(member.pod) ? undefined : UNPROBED);
}

function sentinelProblem({ view }: Sentinel): string | undefined {
  return view.group === undefined ? "watches no primary yet" : undefined;
}

function serverProblem(observed: Observed, server: Server): string | undefined {
  const { isPrimary, isLinkUp, isReady, notReadyReason } = server.state;
  if (shardOf(observed, server) === undefined) return "has not joined its shard";
  if (!isPrimary && !isLinkUp) return "is not in sync with its primary";
  return isReady ? undefined : `is not ready (${notReadyReason})`;
}

/** Whether every key can be written. */
export function isAvailable({ shards, cluster }: Observed): boolean {
  if (cluster.shards.length === 0) return isServing(shards[0]?.primary);
  const served = cluster.shards.filter(({ primary }) => isServing(primary) && primary?.view.isOk);
  return sum(served.map(({ slots }) => countSlots(slots))) === SLOT_COUNT;
}
