import { networkInterfaces } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { KubeConfig } from "@kubernetes/client-node";
import { HttpApi } from "../../../operator/kube/http-api.ts";

const { CLUSTER, KUBECONFIG } = process.env;
// The stories delete namespaces and cut nodes off, which must never happen to a user's cluster.
if (!CLUSTER || !KUBECONFIG) throw new Error("run these tests with `make e2e`");

const config = new KubeConfig();
config.loadFromFile(KUBECONFIG);

/** For polling, where a kubectl each time would take the CPU from the cluster. */
export const api = new HttpApi(config);

/** Resolves to the first truthy result. A condition that throws counts as not met yet. */
export async function until<T>(what: string, condition: () => T | Promise<T>, limitMs = 180_000) {
  const deadline = Date.now() + limitMs;
  let cause: unknown;
  while (Date.now() < deadline) {
    const result = await Promise.try(condition).catch((error) => void (cause = error));
    if (result) return result;
    await sleep(100);
  }
  throw new Error(`timed out waiting for ${what}`, { cause });
}

/** Where pods reach a server that a test starts. It exists only on the cluster's network. */
export function ownAddress() {
  const addresses = Object.values(networkInterfaces()).flat();
  return addresses.find((found) => found?.family === "IPv4" && !found.internal)!.address;
}
