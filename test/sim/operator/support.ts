import { expect } from "vitest";
import { parsePeer } from "../../../operator/nodes/cluster-view.ts";
import type { Kubernetes } from "../kubernetes/kubernetes.ts";
import type { Call } from "../kubernetes/operator-process.ts";
import type { Resource } from "../kubernetes/resource.ts";

export async function peersOf(cache: Resource, pod: string) {
  return (await cache.ask(pod, "CLUSTER", "NODES")).trim().split("\n").map(parsePeer);
}

export async function roleOf(cache: Resource, pod: string) {
  return (await cache.ask(pod, "ROLE"))[0];
}

export function uidsOf(cache: Resource) {
  return Object.fromEntries(
    cache.children("Pod").map(({ metadata }) => [metadata.name, metadata.uid]),
  );
}

/** Even slots, the right pods and nothing else, and nodes that know each other and nobody else. */
export async function expectShape(cache: Resource) {
  const { shards, replicasPerShard = 1, spareReplicas = 0, storage } = cache.object.spec;
  const counts = cache.status.topology.map(({ slotCount }) => slotCount!);
  expect(counts).toHaveLength(shards);
  expect(Math.max(...counts) - Math.min(...counts)).toBeLessThanOrEqual(1);
  const pods = cache.names("Pod");
  expect(pods).toHaveLength(shards * (replicasPerShard + 1) + spareReplicas);
  expect(cache.names("PersistentVolumeClaim")).toEqual(
    storage.ephemeral ? [] : pods.map((pod) => `data-${pod}`),
  );
  expect(cache.names("StatefulSet")).toHaveLength(shards + Math.min(1, spareReplicas));
  expect(cache.names("PodDisruptionBudget")).toHaveLength(replicasPerShard > 0 ? shards : 0);
  for (const pod of pods) {
    const peers = (await peersOf(cache, pod)).filter(({ isHandshake }: any) => !isHandshake);
    expect(new Set(peers.map(({ podName }: any) => podName))).toEqual(new Set(pods));
    expect(peers).toHaveLength(pods.length);
    expect(await roleOf(cache, pod)).toBe(
      cache.podsWith("primary").includes(pod) ? "master" : "slave",
    );
  }
  for (let shard = 0; shard < shards; shard++)
    expect(cache.primary(shard)).toContain(`-shard-${shard}-`);
}

/** Kills the operator just before the calls that `isFatal` picks, and starts another each time. */
function killOperatorAt(kubernetes: Kubernetes, isFatal: (call: Call) => boolean) {
  const tally = { deaths: 0 };
  const arm = () => {
    const { operator } = kubernetes;
    operator.beforeCall = (call) => {
      if (!isFatal(call)) return;
      tally.deaths++;
      operator.kill();
      kubernetes.world.scheduler.after(200, () => {
        kubernetes.startOperator();
        arm();
      });
    };
  };
  arm();
  return tally;
}

/** The operator dies at about every other write, and now and then at a read. */
export function keepKillingOperator(kubernetes: Kubernetes) {
  const random = kubernetes.world.random.fork();
  return killOperatorAt(kubernetes, ({ isWrite }) => random.chance(isWrite ? 0.4 : 0.002));
}

/** Follows the most pods that have been missing or unready at once. */
export function watchPodsDown(cache: Resource) {
  const wanted = cache.names("Pod").length;
  const worst = { count: 0 };
  cache.kubernetes.store.listeners.add(() => {
    worst.count = Math.max(worst.count, wanted - cache.readyPods().length);
  });
  return worst;
}
