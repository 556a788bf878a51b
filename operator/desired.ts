import { annotations, namesOf, type ObjectNames } from "./api/names.ts";
import type { Quantity } from "./api/quantity.ts";
import type { RedisCluster } from "./api/redis-cluster.ts";
import type { Spec } from "./api/spec.ts";
import { importSettingOf } from "./backup/import-state.ts";
import type { Ledger } from "./settings/ledger.ts";
import { type RequestedSettings, sortSettings } from "./settings/requested.ts";
import { digest } from "./support.ts";

/** What the operator was told at its start: above all, how to fetch the servers' image. */
export interface ImageDefaults {
  readonly image: string;
  readonly pullPolicy?: string;
  readonly pullSecrets?: readonly string[];
  /** Where the operator's pods run, for a NetworkPolicy to admit them. */
  readonly operatorNamespace?: string;
}

export interface SentinelGroup {
  readonly replicas: number;
  readonly quorum: number;
  readonly masterName: string;
}

/** The spec with every default filled in. The stored spec is never edited. */
export interface Desired
  extends
    ImageDefaults,
    Pick<Spec, "mode" | "failureTimeoutMs" | "durability" | "resources" | "podTemplate" | "auth">,
    Pick<Spec, "tls" | "networkPolicy" | "hibernated"> {
  readonly name: string;
  readonly namespace: string;
  readonly uid: string | undefined;
  readonly names: ObjectNames;
  readonly shards: number;
  readonly replicasPerShard: number;
  readonly spareReplicas: number;
  /** It has no Sentinels outside Sentinel mode. */
  readonly sentinel: SentinelGroup;
  /** Undefined when it is ephemeral. */
  readonly storage: (Spec["storage"] & { readonly size: Quantity }) | undefined;
  readonly settings: RequestedSettings;
  /** What a pod must have been made from to be current. */
  readonly revisions: { readonly server: string; readonly sentinel: string };
  readonly backup: Spec["backup"];
  readonly bootstrap: Spec["bootstrap"];
  readonly importSetting: string | undefined;
  /** Whether the servers must still refuse clients, since `spec.bootstrap` is unfinished. */
  readonly isImporting: boolean;
  readonly acceptedLosses: readonly string[];
  readonly switchover: { readonly request: string; readonly pod: string } | undefined;
}

export function desiredOf(
  resource: RedisCluster,
  defaults: ImageDefaults,
  ledger?: Ledger,
): Desired {
  const { spec, status, metadata } = resource;
  const { name = "", namespace = "", annotations: notes = {} } = metadata;
  const { ephemeral, size = "1Gi" } = spec.storage;
  const image = spec.image ?? status?.image ?? defaults.image;
  const settings = sortSettings(spec, ledger?.atStart ?? {});
  const request: string | undefined = notes[annotations.switchover];
  // Only the user's own words go in, so that upgrading the operator restarts nothing. For the same
  // reason, a new input must be left undefined while it is not in use.
  const shared = {
    image,
    template: spec.podTemplate,
    restart: notes[annotations.restartedAt],
    clientCertificates: spec.tls?.requireClientCertificates || undefined,
  };
  const importSetting = importSettingOf(resource);
  return {
    ...defaults,
    uid: metadata.uid,
    name,
    namespace,
    names: namesOf(name),
    mode: spec.mode,
    shards: spec.shards ?? 1,
    replicasPerShard: spec.replicasPerShard ?? (spec.mode === "Standalone" ? 0 : 1),
    spareReplicas: spec.spareReplicas ?? 0,
    sentinel: sentinelGroupOf(spec),
    failureTimeoutMs: spec.failureTimeoutMs,
    durability: spec.durability,
    storage: ephemeral ? undefined : { ...spec.storage, size },
    settings,
    image,
    resources: spec.resources,
    podTemplate: spec.podTemplate,
    auth: spec.auth,
    tls: spec.tls,
    networkPolicy: spec.networkPolicy,
    hibernated: spec.hibernated,
    revisions: {
      server: digest({ ...shared, resources: spec.resources, settings: settings.atStart }),
      sentinel: digest(shared),
    },
    backup: spec.backup,
    bootstrap: spec.bootstrap,
    importSetting,
    isImporting: (importSetting ?? "no") !== "no",
    acceptedLosses: notes[annotations.acceptDataLoss]?.split(/[\s,]+/) ?? [],
    switchover: request ? { request, pod: request.split("@")[0] } : undefined,
  };
}

function sentinelGroupOf({ mode, sentinel }: Spec): SentinelGroup {
  const replicas = mode === "Sentinel" ? (sentinel?.replicas ?? 3) : 0;
  return {
    replicas,
    quorum: sentinel?.quorum ?? majorityOf(replicas),
    masterName: sentinel?.masterName ?? "mymaster",
  };
}

export function majorityOf(count: number): number {
  return Math.floor(count / 2) + 1;
}
