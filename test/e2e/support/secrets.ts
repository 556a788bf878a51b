import type { Namespace } from "./namespace.ts";
import type { Store } from "./store.ts";

export function putSecret(namespace: Namespace, name: string, stringData: Record<string, string>) {
  return namespace.apply({ apiVersion: "v1", kind: "Secret", metadata: { name }, stringData });
}

/** The operator reads a user's Secrets every 15 s, and at once when the resource is touched. */
export async function changeSecret(store: Store, name: string, values: Record<string, string>) {
  await putSecret(store.namespace, name, values);
  const touch = ["--overwrite", `touched=${Date.now()}`];
  await store.namespace.kubectl("annotate", `rediscluster/${store.name}`, ...touch);
}

/** It stays equal for as long as no pod is replaced and no container restarts. */
export async function processesOf(store: Store) {
  const pods = await store.pods();
  return pods.map(({ metadata, status }) => [
    metadata.uid,
    status?.containerStatuses?.[0].restartCount,
  ]);
}
