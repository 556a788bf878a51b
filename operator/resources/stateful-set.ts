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

/** The claim that the StatefulSet would make for a pod, but of the size that the spec now asks. */
export function buildClaim(
  desired: Desired,
  set: PodSet,
  name: string,
): Objects["PersistentVolumeClaim"] {
  const metadata = { name, labels: { ...commonLabels(desired), ...selectorOf(desired, set) } };
  return { metadata, spec: claimSpec(desired, String(desired.storage?.size)) };
}

/** Kubernetes refuses any change to these, so every release must build the same. */
function claimTemplates(desired: Desired, set: PodSet): V1PersistentVolumeClaim[] | undefined {
  if (desired.storage === undefined) return undefined;
  const size = set.kind === "sentinel" ? SENTINEL_VOLUME_SIZE : String(desired.storage.size);
  const metadata = { name: DATA_VOLUME, labels: commonLabels(desired) };
  return [{ metadata, spec: claimSpec(desired, set.templateSize ?? size) }];
}

function claimSpec({ storage }: Desired, size: string): V1PersistentVolumeClaim["spec"] {
  return {
    accessModes: ["ReadWriteOnce"],
    storageClassName: storage?.storageClassName,
    resources: { requests: { storage: size } },
  };
}
