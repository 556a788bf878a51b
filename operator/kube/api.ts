import type {
  CoreV1Event,
  V1ConfigMap,
  V1Node,
  V1PersistentVolumeClaim,
  V1Pod,
  V1PodDisruptionBudget,
  V1Secret,
  V1Service,
  V1StatefulSet,
} from "@kubernetes/client-node";
import type { RedisBackup } from "../api/backup.ts";
import { GROUP, VERSION } from "../api/names.ts";
import type { Metadata, RedisCluster } from "../api/redis-cluster.ts";

export interface KubeObject {
  readonly apiVersion?: string;
  readonly kind?: string;
  readonly metadata: Metadata;
}

type Plain<T> = Omit<T, "metadata"> & KubeObject;

/** Objects are plain JSON, as on the wire: a time is a string, whatever the client's types say. */
type Wire<T> = T extends Date ? string : T extends object ? { [Key in keyof T]: Wire<T[Key]> } : T;

export interface Lease extends KubeObject {
  readonly spec?: {
    readonly holderIdentity?: string;
    readonly leaseDurationSeconds?: number;
    readonly acquireTime?: string;
    readonly renewTime?: string;
    readonly leaseTransitions?: number;
  };
}

export interface Objects {
  RedisCluster: RedisCluster;
  RedisBackup: RedisBackup;
  StatefulSet: Plain<V1StatefulSet>;
  Pod: Plain<V1Pod>;
  PersistentVolumeClaim: Plain<V1PersistentVolumeClaim>;
  Service: Plain<V1Service>;
  Secret: Plain<V1Secret>;
  ConfigMap: Plain<V1ConfigMap>;
  PodDisruptionBudget: Plain<V1PodDisruptionBudget>;
  /** Not the client's type, which misnames `from`. */
  NetworkPolicy: KubeObject & { readonly spec?: object };
  Node: Plain<V1Node>;
  Event: Wire<Omit<CoreV1Event, "metadata">> & KubeObject;
  Lease: Lease;
}

export type Kind = keyof Objects;

export const kinds: Readonly<Record<Kind, { apiVersion: string; plural: string }>> = {
  RedisCluster: { apiVersion: `${GROUP}/${VERSION}`, plural: "redisclusters" },
  RedisBackup: { apiVersion: `${GROUP}/${VERSION}`, plural: "redisbackups" },
  StatefulSet: { apiVersion: "apps/v1", plural: "statefulsets" },
  Pod: { apiVersion: "v1", plural: "pods" },
  PersistentVolumeClaim: { apiVersion: "v1", plural: "persistentvolumeclaims" },
  Service: { apiVersion: "v1", plural: "services" },
  Secret: { apiVersion: "v1", plural: "secrets" },
  ConfigMap: { apiVersion: "v1", plural: "configmaps" },
  PodDisruptionBudget: { apiVersion: "policy/v1", plural: "poddisruptionbudgets" },
  NetworkPolicy: { apiVersion: "networking.k8s.io/v1", plural: "networkpolicies" },
  Node: { apiVersion: "v1", plural: "nodes" },
  Event: { apiVersion: "v1", plural: "events" },
  Lease: { apiVersion: "coordination.k8s.io/v1", plural: "leases" },
};

export interface Reference {
  readonly namespace?: string;
  readonly name?: string;
}

export interface Scope {
  /** Every namespace if absent. */
  readonly namespace?: string;
  /** Only objects that have this label, with any value. */
  readonly label?: string;
}

export interface Page<T> {
  readonly items: T[];
  readonly resourceVersion: string;
  /** Present when there are more. */
  readonly next?: string;
}

export interface WatchEvent<T> {
  readonly type: "ADDED" | "MODIFIED" | "DELETED" | "BOOKMARK";
  readonly object: T;
}

export interface Watch {
  /** Resolves when the server ends the watch, and rejects when it breaks. */
  readonly ended: Promise<void>;
  stop(): void;
}

export interface Preconditions {
  readonly uid?: string;
  readonly resourceVersion?: string;
}

/** The API server. Every call has a deadline. A refusal is an `ApiError`. */
export interface KubeApi {
  get<K extends Kind>(kind: K, reference: Reference): Promise<Objects[K] | undefined>;
  list<K extends Kind>(kind: K, scope: Scope, from?: string): Promise<Page<Objects[K]>>;
  watch<K extends Kind>(
    kind: K,
    scope: Scope,
    resourceVersion: string,
    receive: (event: WatchEvent<Objects[K]>) => void,
  ): Watch;
  create<K extends Kind>(kind: K, object: Objects[K]): Promise<Objects[K]>;
  /** Fails with 409 unless the object's `resourceVersion` is the current one. */
  replace<K extends Kind>(kind: K, object: Objects[K]): Promise<Objects[K]>;
  /** Server-side apply, taking over any field in dispute. */
  apply<K extends Kind>(kind: K, object: KubeObject, subresource?: "status"): Promise<Objects[K]>;
  /** A JSON merge patch. */
  patch<K extends Kind>(kind: K, reference: Reference, patch: object): Promise<Objects[K]>;
  /** Does nothing if the object is absent. */
  delete(kind: Kind, reference: Reference, preconditions: Preconditions): Promise<void>;
}

export class ApiError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

export function hasStatus(error: unknown, ...statuses: number[]): error is ApiError {
  return error instanceof ApiError && statuses.includes(error.status);
}

/** Whether the same request would fail again. A field that does not exist draws a 500. */
export function isRejection(error: unknown): error is ApiError {
  if (hasStatus(error, 400, 403, 422)) return true;
  return hasStatus(error, 500) && error.message.includes("failed to create typed patch object");
}
