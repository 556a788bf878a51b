import { DATA_VOLUME, labels } from "../../api/names.ts";
import type { Desired } from "../../desired.ts";
import type { KubeObject } from "../../kube/api.ts";
import type { Children } from "../../kube/children.ts";
import { type PodSet, podSetOf } from "../../resources/pod-sets.ts";
import { upTo } from "../../support.ts";

/**
 * The StatefulSets that must exist: those that the spec asks for, and any that may still hold data.
 * A volume with no pod gets one, so it is drained and checked like any other, and never returns
 * later as a ghost.
 */
export function readLayout(desired: Desired, kube: Children): PodSet[] {
  const ids = [...upTo(desired.shards).map((index) => `shard-${index}`), "spare", "sentinel"];
  const sizes = new Map(ids.map((id) => [id, 0]));
  const note = ({ metadata }: KubeObject, size: number): void => {
    const id = metadata.labels?.[labels.set];
    if (id === undefined || metadata.deletionTimestamp !== undefined) return;
    sizes.set(id, Math.max(sizes.get(id) ?? 0, size));
  };
  for (const set of kube.list("StatefulSet")) note(set, Math.max(1, set.spec?.replicas ?? 0));
  for (const claim of desired.storage ? kube.list("PersistentVolumeClaim") : []) {
    const [, ordinal] = /-(\d+)$/.exec(claim.metadata.name ?? "") ?? [];
    if (ordinal !== undefined) note(claim, Number(ordinal) + 1);
  }
  const templateSizes = new Map(
    kube.list("StatefulSet").map(({ metadata, spec }) => {
      return [metadata.name, spec?.volumeClaimTemplates?.[0]?.spec?.resources?.requests?.storage];
    }),
  );
  return [...sizes]
    .flatMap(([id, size]) => podSetOf(desired, id, size) ?? [])
    .filter((set) => set.size > 0 && belongsInMode(desired, set))
    .map((set) => ({ ...set, templateSize: templateSizes.get(set.name) }))
    .toSorted((a, b) => (a.shard ?? Number.MAX_VALUE) - (b.shard ?? Number.MAX_VALUE));
}

export function claimNameOf(podName: string): string {
  return `${DATA_VOLUME}-${podName}`;
}

/** Volumes that a resource of the same name left behind in another mode are left alone. */
function belongsInMode({ mode }: Desired, { kind, shard }: PodSet): boolean {
  if (mode === "Cluster") return kind !== "sentinel";
  return shard === 0 || (mode === "Sentinel" && kind === "sentinel");
}
