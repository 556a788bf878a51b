import type { Kind } from "../../../operator/kube/api.ts";
import type { World } from "../world/world.ts";
import { groupOf, type Store, toJson } from "./store.ts";

const OWNED_KINDS: Kind[] = [
  "StatefulSet",
  "Service",
  "Secret",
  "ConfigMap",
  "PodDisruptionBudget",
  "NetworkPolicy",
  "PersistentVolumeClaim",
  "Pod",
];

export const matches = (selector: object = {}, { metadata }: any) =>
  Object.entries(selector).every(([name, value]) => metadata.labels?.[name] === value);

export const isReady = (pod: any) =>
  !pod.metadata.deletionTimestamp &&
  pod.status?.conditions?.some((it: any) => it.type === "Ready" && it.status === "True");

export const claimOf = (pod: any) => {
  const name = pod.spec.volumes.find((it: any) => it.persistentVolumeClaim)?.persistentVolumeClaim
    .claimName;
  return name && { namespace: pod.metadata.namespace, name };
};

/** The controller manager and DNS: StatefulSets, claim protection and garbage collection. */
export class Controllers {
  /** How long DNS goes on giving a name's old addresses. */
  dnsLagMs = 50;
  readonly #world: World;
  readonly #store: Store;
  readonly #dirty = new Set<string>();
  readonly #names = new Map<string, Set<string>>();

  constructor(world: World, store: Store, schedule: (group: string) => void) {
    this.#world = world;
    this.#store = store;
    store.listeners.add(({ kind, type, object }) => {
      if (kind === "Event" || kind === "Lease" || kind === "Node") return;
      if (kind === "RedisCluster" && type !== "DELETED") return;
      const { namespace, name } = object.metadata;
      const group = kind === "RedisCluster" ? `${namespace}/${name}` : groupOf(object);
      if (this.#dirty.has(group)) return;
      this.#dirty.add(group);
      world.scheduler.after(world.random.between(5, 30), () => {
        this.#dirty.delete(group);
        this.#collectGarbage(group);
        this.#releaseClaims(group);
        this.#provideVolumes(group);
        for (const set of store.inGroup("StatefulSet", group)) this.#syncStatefulSet(group, set);
        schedule(group);
        this.#publishNames(group);
      });
    });
  }

  /** The pods that a Service sends connections to. */
  endpoints(service: any) {
    const pods = this.#store.inGroup("Pod", groupOf(service));
    return pods.filter(
      (pod) =>
        matches(service.spec.selector, pod) &&
        pod.status?.podIP &&
        (service.spec.publishNotReadyAddresses || isReady(pod)),
    );
  }

  /** The eviction API. False if a disruption budget holds it back. */
  evict(pod: any) {
    const group = groupOf(pod);
    const budgets = this.#store.inGroup("PodDisruptionBudget", group);
    const [budget, another] = budgets.filter(({ spec }) => matches(spec.selector.matchLabels, pod));
    if (another) throw new Error(`${pod.metadata.name} has more than one disruption budget`);
    const { selector, minAvailable = 0 } = budget?.spec ?? {};
    const peers = this.#store
      .inGroup("Pod", group)
      .filter((it) => matches(selector?.matchLabels, it));
    const remaining = peers.filter(isReady).length - Number(Boolean(isReady(pod)));
    if (pod.status?.phase === "Running" && remaining < minAvailable) return false;
    this.#store.delete("Pod", pod.metadata);
    return true;
  }

  #collectGarbage(group: string) {
    for (const kind of OWNED_KINDS) {
      for (const { metadata } of this.#store.inGroup(kind, group)) {
        const [owner] = metadata.ownerReferences ?? [];
        const live = owner && this.#store.get(owner.kind, { ...metadata, name: owner.name });
        if (owner && live?.metadata.uid !== owner.uid) this.#store.delete(kind, metadata);
      }
    }
  }

  #releaseClaims(group: string) {
    const scheduled = this.#store.inGroup("Pod", group).filter(({ spec }) => spec.nodeName);
    for (const { metadata } of this.#store.inGroup("PersistentVolumeClaim", group)) {
      const isInUse = scheduled.some((pod) => claimOf(pod)?.name === metadata.name);
      if (metadata.deletionTimestamp && !isInUse)
        this.#store.remove("PersistentVolumeClaim", metadata);
    }
  }

  /** A storage class that binds at once, and grows a volume while it is in use. */
  #provideVolumes(group: string) {
    for (const { metadata, spec } of this.#store.inGroup("PersistentVolumeClaim", group)) {
      const status = { phase: "Bound", capacity: spec?.resources?.requests };
      this.#store.patch("PersistentVolumeClaim", metadata, { status });
    }
  }

  #syncStatefulSet(group: string, set: any) {
    const store = this.#store;
    const { namespace, name, uid, generation } = set.metadata;
    const names = Array.from({ length: set.spec.replicas }, (_, ordinal) => `${name}-${ordinal}`);
    for (const podName of names) {
      const pod = store.get("Pod", { namespace, name: podName });
      if (pod?.spec.nodeName) continue;
      const claims = (set.spec.volumeClaimTemplates ?? []).map((it: any) =>
        this.#claim(set, it, podName),
      );
      if (pod || claims.some(({ metadata }: any) => metadata.deletionTimestamp)) continue;
      const { metadata, spec } = toJson(set.spec.template);
      for (const { metadata: claim } of claims) {
        spec.volumes.push({ name: "data", persistentVolumeClaim: { claimName: claim.name } });
      }
      store.create("Pod", {
        metadata: {
          ...metadata,
          namespace,
          name: podName,
          ownerReferences: [{ kind: "StatefulSet", name, uid }],
        },
        spec: { ...spec, subdomain: set.spec.serviceName },
        status: { phase: "Pending" },
      });
    }
    for (const { metadata } of store.inGroup("Pod", group)) {
      const isSurplus = metadata.ownerReferences[0].uid === uid && !names.includes(metadata.name);
      if (isSurplus) store.delete("Pod", metadata);
    }
    if (set.status?.observedGeneration === generation) return;
    store.patch("StatefulSet", set.metadata, { status: { observedGeneration: generation } });
  }

  #claim(set: any, template: any, podName: string) {
    const metadata = {
      namespace: set.metadata.namespace,
      name: `${template.metadata.name}-${podName}`,
      labels: { ...template.metadata.labels, ...set.spec.selector.matchLabels },
    };
    return (
      this.#store.get("PersistentVolumeClaim", metadata) ??
      this.#store.create("PersistentVolumeClaim", { metadata, spec: template.spec })
    );
  }

  /** A Service's name gives its pods' addresses, as a headless one's does. */
  #publishNames(group: string) {
    const records = new Map<string, string[]>();
    for (const service of this.#store.inGroup("Service", group)) {
      const domain = `${service.metadata.name}.${service.metadata.namespace}.svc`;
      const pods = this.endpoints(service);
      records.set(
        domain,
        pods.map((pod) => pod.status.podIP),
      );
      for (const { metadata, spec, status } of pods) {
        if (spec.subdomain === service.metadata.name)
          records.set(`${metadata.name}.${domain}`, [status.podIP]);
      }
    }
    const { network, scheduler } = this.#world;
    scheduler.after(this.dnsLagMs, () => {
      for (const name of this.#names.get(group) ?? []) network.names.delete(name);
      for (const [name, addresses] of records) network.names.set(name, addresses);
      this.#names.set(group, new Set(records.keys()));
    });
  }
}
