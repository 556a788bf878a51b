import { SERVER_CONTAINER } from "../../api/names.ts";
import type { Pass } from "../pass.ts";

/**
 * Whether no server can be running in this pod: its container ended, its node is gone, or a person
 * deleted it by force. Silence and refused connections prove nothing, and neither does the cache.
 */
export async function isStopped({ kube, machines }: Pass, podName: string): Promise<boolean> {
  const pod = await kube.fetch("Pod", podName);
  const node = pod?.spec?.nodeName;
  if (pod === undefined || !node) return true;
  const { state } = pod.status?.containerStatuses?.find((it) => it.name === SERVER_CONTAINER) ?? {};
  const hasEnded = state !== undefined && state.running === undefined;
  return hasEnded || machines.isGone(node);
}

export function howToProveStopped(podName: string): string {
  return (
    `If ${podName} has really stopped, say so: delete its node, taint that node ` +
    "node.kubernetes.io/out-of-service, or delete the pod with --force"
  );
}
