import type { KubeObject } from "../../kube/api.ts";
import { buildBudgets } from "../../resources/budgets.ts";
import { buildConfigMap } from "../../resources/config-map.ts";
import { buildNetworkPolicy } from "../../resources/network-policy.ts";
import { buildServices } from "../../resources/services.ts";
import { buildStatefulSet } from "../../resources/stateful-set.ts";
import { done, type Outcome } from "../outcome.ts";
import type { Pass } from "../pass.ts";

export async function ensureConfigMap({ desired, ledger, kube }: Pass): Promise<Outcome> {
  await kube.apply("ConfigMap", buildConfigMap(desired, ledger));
  return done;
}

export async function ensureServices({ desired, kube }: Pass): Promise<Outcome> {
  for (const service of buildServices(desired)) await kube.apply("Service", service);
  return done;
}

/** This never shrinks one: see `dropSurplus`. */
export async function ensureStatefulSets({ desired, observed, kube }: Pass): Promise<Outcome> {
  for (const set of observed.sets) await kube.apply("StatefulSet", buildStatefulSet(desired, set));
  return done;
}

export async function ensureBudgets({ desired, observed, kube }: Pass): Promise<Outcome> {
  const budgets = buildBudgets(desired, observed.sets);
  for (const budget of budgets) await kube.apply("PodDisruptionBudget", budget);
  const names = new Set(budgets.map(({ metadata }) => metadata.name));
  for (const budget of kube.list("PodDisruptionBudget")) {
    if (isOurs(budget) && !names.has(budget.metadata.name))
      await kube.delete("PodDisruptionBudget", budget);
  }
  return done;
}

export async function ensureNetworkPolicy({ desired, kube }: Pass): Promise<Outcome> {
  const live = kube.find("NetworkPolicy", desired.name);
  if (desired.networkPolicy) await kube.apply("NetworkPolicy", buildNetworkPolicy(desired));
  else if (live && isOurs(live)) await kube.delete("NetworkPolicy", live);
  return done;
}

function isOurs({ metadata }: KubeObject): boolean {
  return metadata.ownerReferences?.some(({ kind }) => kind === "RedisCluster") ?? false;
}
