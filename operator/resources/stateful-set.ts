import type { V1PersistentVolumeClaim } from "@kubernetes/client-node";
import { DATA_VOLUME, labels } from "../api/names.ts";
import type { Desired } from "../desired.ts";
import type { Objects } from "../kube/api.ts";
import { commonLabels } from "./metadata.ts";
import { headlessServiceOf, type PodSet } from "./pod-sets.ts";
import { buildPodTemplate, selectorOf } from "./pod-template.ts";

/** A Sentinel stores one small file, but many providers offer nothing smaller. */
const SENTINEL_VOLUME_SIZE = "1Gi";

export function buildStatefulSet(desired: Desired, set: PodSet): Objects["StatefulSet"] {
  return {
    metadata: { name: set.name, labels: { ...commonLabels(desired), [labels.set]: set.id } },
    spec: {
      replicas: set.size,
      serviceName: headlessServiceOf(desired, set.kind),
      selector: { matchLabels: selectorOf(desired, set) },
      // The operator chooses the order, since only it knows the roles.
      updateStrategy: { type: "OnDelete" },
      podManagementPolicy: "Parallel",
      // Scaling or deleting a StatefulSet by hand must never take the data along.
      persistentVolumeClaimRetentionPolicy: { whenDeleted: "Retain", whenScaled: "Retain" },
      template: buildPodTemplate(desired, set),
      volumeClaimTemplates: claimTemplates(desired, set),
    },
  };
}

/** Kubernetes refuses any change to these, so every release must build the same. */
function claimTemplates(desired: Desired, set: PodSet): V1PersistentVolumeClaim[] | undefined {
  if (desired.storage === undefined) return undefined;
  const { size, storageClassName } = desired.storage;
  const requests = { storage: set.kind === "sentinel" ? SENTINEL_VOLUME_SIZE : String(size) };
  return [
    {
      metadata: { name: DATA_VOLUME, labels: commonLabels(desired) },
      spec: { accessModes: ["ReadWriteOnce"], storageClassName, resources: { requests } },
    },
  ];
}
