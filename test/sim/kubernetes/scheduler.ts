import { parseQuantity } from "../../../operator/api/quantity.ts";
import { minBy, sum } from "../../../operator/support.ts";
import { claimOf, matches } from "./controllers.ts";
import type { Kubernetes } from "./kubernetes.ts";
import type { KubeNode } from "./node.ts";
import { groupOf } from "./store.ts";

const NODE_MEMORY_BYTES = 16 * 2 ** 30;
const RETRY_MS = 2000;

/** Places pending pods by their volume, their memory request and their anti-affinity. */
export function createScheduler(kubernetes: Kubernetes) {
  const { store, world } = kubernetes;
  const retrying = new Set<string>();
  return function schedule(group: string) {
    for (const pod of store.inGroup("Pod", group).filter(({ spec }) => !spec.nodeName)) {
      const node = minBy(feasibleNodes(kubernetes, pod), (it) => crowding(kubernetes, pod, it));
      const message = `0/${kubernetes.nodes.length} nodes are available`;
      const unschedulable = { conditions: [{ type: "PodScheduled", status: "False", message }] };
      const patch = node ? { spec: { nodeName: node.name } } : { status: unschedulable };
      store.patch("Pod", pod.metadata, patch);
      if (node || retrying.has(group)) continue;
      retrying.add(group);
      world.scheduler.after(RETRY_MS, () => retrying.delete(group) && schedule(group));
    }
  };
}

function feasibleNodes({ nodes, store, volumes }: Kubernetes, pod: any) {
  const claim = claimOf(pod) && store.get("PersistentVolumeClaim", claimOf(pod));
  if (claimOf(pod) && (!claim || claim.metadata.deletionTimestamp)) return [];
  const { requests, limits } = pod.spec.containers[0].resources ?? {};
  if (parseQuantity(requests?.memory ?? limits?.memory ?? 0) > NODE_MEMORY_BYTES) return [];
  const home = volumes.nodeOf(pod);
  return nodes.filter((it) => it.isConnected && !it.isCordoned && it.name === (home ?? it.name));
}

function crowding({ nodes, store }: Kubernetes, pod: any, node: KubeNode) {
  const terms = pod.spec.affinity?.podAntiAffinity?.preferredDuringSchedulingIgnoredDuringExecution;
  const penalties = (terms ?? []).map(({ weight, podAffinityTerm: term }: any) => {
    const near = nodes.filter((it) =>
      term.topologyKey.endsWith("zone") ? it.zone === node.zone : it === node,
    );
    const rivals = store
      .inGroup("Pod", groupOf(pod))
      .filter((it) => matches(term.labelSelector.matchLabels, it))
      .filter((it) => near.some(({ name }) => name === it.spec.nodeName));
    return weight * rivals.length;
  });
  return sum(penalties) * 1000 + node.pods.size;
}
