import type { V1ObjectMeta } from "@kubernetes/client-node";
import { labels, MANAGER } from "../api/names.ts";
import type { Desired } from "../desired.ts";

/**
 * None of the resource's own labels, nor `app.kubernetes.io/instance`, by which Argo CD can track
 * objects: a GitOps tool would take the children for its own, and prune them.
 */
export function commonLabels({ name }: Desired): Record<string, string> {
  return {
    [labels.cluster]: name,
    [labels.managedBy]: MANAGER,
    "app.kubernetes.io/name": "shoal",
  };
}

export function metadataOf(desired: Desired, name: string): V1ObjectMeta {
  return { name, labels: commonLabels(desired) };
}
