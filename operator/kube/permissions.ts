import { GROUP } from "../api/names.ts";

export interface PolicyRule {
  readonly apiGroups: readonly string[];
  readonly resources: readonly string[];
  readonly verbs: readonly string[];
}

function allow(group: string, resources: string[], verbs: string[]): PolicyRule {
  return { apiGroups: [group], resources, verbs };
}

const read = ["get", "list", "watch"];
const manage = [...read, "create", "patch", "delete"];

/** All that the operator may ask of the API server. The simulator refuses it anything else. */
export const rules = {
  watchedNamespaces: [
    allow(GROUP, ["redisclusters"], read),
    allow(GROUP, ["redisbackups"], [...read, "create", "delete"]),
    allow(GROUP, ["redisclusters/status", "redisbackups/status"], ["patch"]),
    allow("apps", ["statefulsets"], manage),
    allow("policy", ["poddisruptionbudgets"], manage),
    allow("networking.k8s.io", ["networkpolicies"], manage),
    allow("", ["services"], manage),
    allow("", ["configmaps", "secrets"], [...read, "create", "patch"]),
    allow("", ["pods"], manage),
    allow("", ["persistentvolumeclaims"], manage),
    allow("", ["events"], ["create"]),
  ],
  clusterWide: [allow("", ["nodes"], ["get"])],
  ownNamespace: [allow("coordination.k8s.io", ["leases"], ["get", "create", "update"])],
} as const;
