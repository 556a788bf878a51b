/** Each fault that lasts returns its cure, which also runs at the end of the test. */
import { onTestFinished } from "vitest";
import { until } from "./api.ts";
import { clusterScript, kubectl } from "./commands.ts";
import type { Store } from "./store.ts";

/** SIGKILL. Resolves once the kubelet has started the container again. */
export async function crash(store: Store, pod: string) {
  const { restarts } = await store.pod(pod);
  await clusterScript("crash", store.namespace.name, pod);
  await until(`${pod} to restart`, async () => (await store.pod(pod)).restarts > restarts);
}

/** `kubectl delete`. Resolves once its StatefulSet has made it anew. */
export async function deletePod(store: Store, pod: string) {
  const { uid } = await store.pod(pod);
  await store.namespace.kubectl("delete", "pod", pod);
  await until(`${pod} to be replaced`, async () => (await store.pod(pod)).uid !== uid);
}

/** The pod goes silent with no handover, and its volume goes too. See `stopScheduling`. */
export async function destroy({ namespace }: Store, pod: string) {
  await clusterScript("crash", namespace.name, pod, "STOP");
  await namespace.kubectl("delete", `pvc/data-${pod}`, `pod/${pod}`, "--now", "--wait=false");
}

/** No new pod starts, so one that is deleted stays away. */
export async function stopScheduling() {
  const nodes = ["--selector", "kubernetes.io/hostname"];
  await kubectl("cordon", ...nodes);
  return cure(() => kubectl("uncordon", ...nodes));
}

/** Its processes run on. Services are reached through node-1, so spare that one if you use them. */
export async function cutOff(node: string) {
  await clusterScript("cut", node);
  return cure(async () => {
    await clusterScript("mend", node);
    await kubectl("wait", "--for=condition=Ready", "--timeout=3m", `node/${node}`);
  });
}

export async function losePower(node: string) {
  const mend = await cutOff(node);
  await clusterScript("freeze", node);
  return cure(async () => {
    await clusterScript("thaw", node);
    await mend();
  });
}

/** Drops the packets through a node that an nftables expression matches. */
export async function dropPackets(node: string, match: string) {
  const table = `fault_${crypto.randomUUID().slice(0, 8)}`;
  const chain = `chain packets { type filter hook forward priority -10; ${match} drop; }`;
  await clusterScript("on", node, "nft", `table ip ${table} { ${chain}; }`);
  return cure(() => clusterScript("on", node, "nft", `delete table ip ${table}`));
}

export function cure(undo: () => Promise<unknown>) {
  let undone: Promise<unknown> | undefined;
  const once = async () => {
    await (undone ??= undo());
  };
  onTestFinished(once);
  return once;
}
