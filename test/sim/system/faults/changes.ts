import { annotations } from "../../../../operator/api/names.ts";
import type { Stage } from "../stage.ts";
import type { Fault } from "./fault.ts";

function edit({ cache, world }: Stage, spec: object) {
  world.record("person", `sets ${JSON.stringify(spec)}`);
  cache.edit(spec);
}

const wantsReplicated = ({ cache }: Stage) => cache.object.spec.durability === "Replicated";

/** What people do on purpose, within the rules of the CRD. None of it may cost a write. */
export const changes: Fault[] = [
  {
    name: "pod deletion",
    weight: 3,
    suits: ({ storage }) => !storage.ephemeral,
    strike: ({ cache }, { machine }) => cache.deletePod(machine.name),
  },
  {
    name: "deletion of every pod",
    suits: ({ storage }) => !storage.ephemeral,
    strike: ({ cache }) => cache.names("Pod").forEach((name) => cache.deletePod(name)),
  },
  {
    name: "node drain",
    weight: 2,
    strike({ kubernetes: { controllers, store }, world }, { node }) {
      let timer: { cancel(): void };
      const evict = () => {
        for (const pod of store.list("Pod")) {
          if (pod.spec.nodeName === node.name && !pod.metadata.deletionTimestamp)
            controllers.evict(pod);
        }
        timer = world.scheduler.after(500, evict);
      };
      node.isCordoned = true;
      evict();
      return () => {
        node.isCordoned = false;
        timer.cancel();
      };
    },
  },
  {
    name: "roll",
    strike: (stage, _, random) => edit(stage, { image: random.pick(["shoal:2", "shoal:3"]) }),
  },
  {
    name: "switchover",
    weight: 3,
    suits: ({ replicasPerShard }) => Boolean(replicasPerShard),
    strike({ cache, world }, _, random) {
      const replica = random.pick(cache.podsWith("replica"));
      if (replica) cache.annotate({ [annotations.switchover]: `${replica}@${world.nowMs}` });
    },
  },
  {
    name: "resharding",
    weight: 4,
    suits: ({ mode }) => mode === "Cluster",
    strike(stage, _, random) {
      const sizes = wantsReplicated(stage) ? [3, 4] : [1, 2, 3, 4];
      const now = stage.cache.object.spec.shards;
      edit(stage, { shards: random.pick(sizes.filter((it) => Math.abs(it - now) === 1)) });
    },
  },
  {
    name: "other replica count",
    weight: 2,
    suits: ({ mode }) => mode !== "Standalone",
    strike(stage, _, random) {
      const { replicasPerShard: now, storage } = stage.cache.object.spec;
      const least = wantsReplicated(stage) ? 2 : Number(storage.ephemeral);
      const counts = [now - 1, now + 1].filter((it) => it >= least && it <= Math.max(2, least + 1));
      const replicasPerShard = random.pick(counts);
      stage.hasAlwaysHadReplicas &&= replicasPerShard > 0;
      edit(stage, { replicasPerShard });
    },
  },
  {
    name: "other spare count",
    suits: ({ mode }) => mode === "Cluster",
    strike: (stage) => edit(stage, { spareReplicas: 1 - stage.cache.object.spec.spareReplicas }),
  },
  {
    name: "other Sentinel count",
    weight: 2,
    suits: ({ mode }) => mode === "Sentinel",
    strike: (stage, _, random) => edit(stage, { sentinel: { replicas: random.pick([3, 4, 5]) } }),
  },
  {
    name: "other failure timeout",
    strike(stage, _, random) {
      const failureTimeoutMs = random.pick([500, 1000, 2000]);
      stage.longestTimeoutMs = Math.max(stage.longestTimeoutMs, failureTimeoutMs);
      edit(stage, { failureTimeoutMs });
    },
  },
  {
    name: "other durability",
    suits: ({ durability, replicasPerShard }) => durability === "Async" && replicasPerShard === 2,
    strike(stage) {
      const { replicasPerShard, shards = 3 } = stage.cache.object.spec;
      if (replicasPerShard < 2 || shards < 3) return;
      edit(stage, { durability: wantsReplicated(stage) ? "Async" : "Replicated" });
    },
  },
  {
    name: "hibernation",
    suits: ({ storage }) => !storage.ephemeral,
    strike(stage) {
      edit(stage, { hibernated: true });
      return () => edit(stage, { hibernated: null });
    },
  },
  {
    name: "paused resource",
    strike(stage) {
      edit(stage, { paused: true });
      return () => edit(stage, { paused: null });
    },
  },
];
