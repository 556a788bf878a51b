import { labels, ports } from "../api/names.ts";
import { JOB_LABEL } from "../backup/job-pod.ts";
import type { Desired } from "../desired.ts";
import type { Objects } from "../kube/api.ts";
import { metadataOf } from "./metadata.ts";

const SAME_NAMESPACE = [{ podSelector: {} }];

export function buildNetworkPolicy(desired: Desired): Objects["NetworkPolicy"] {
  const { name, mode, networkPolicy, operatorNamespace } = desired;
  const podsWith = (label: string, value: string): object => ({ matchLabels: { [label]: value } });
  const operator = {
    namespaceSelector: operatorNamespace
      ? podsWith("kubernetes.io/metadata.name", operatorNamespace)
      : {},
    podSelector: podsWith("app.kubernetes.io/name", "shoal-operator"),
  };
  const own = { podSelector: podsWith(labels.cluster, name) };
  const served = mode === "Sentinel" ? [ports.redis, ports.sentinel] : [ports.redis];
  const ingress = [
    ...admit([own], mode === "Cluster" ? [...served, ports.bus] : served),
    ...admit([operator, { podSelector: podsWith(JOB_LABEL, name) }], served),
    ...admit(networkPolicy?.clients ?? SAME_NAMESPACE, served),
    ...admit(networkPolicy?.metrics, [ports.metrics]),
  ];
  return {
    metadata: metadataOf(desired, name),
    spec: { ...own, policyTypes: ["Ingress"], ingress },
  };
}

/** Kubernetes reads an empty `from` as anyone, so admitting nobody takes no rule at all. */
function admit(from: readonly object[] | undefined, numbers: readonly number[]): object[] {
  if (from?.length === 0) return [];
  return [{ from, ports: numbers.map((port) => ({ port, protocol: "TCP" })) }];
}
