import type { V1ObjectMeta } from "@kubernetes/client-node";
import { z } from "zod";
import type { Definition } from "./crd.ts";
import { resourceRules } from "./rules.ts";
import { type Spec, specSchema } from "./spec.ts";
import { type Status, statusSchema } from "./status.ts";

/** The client declares a class, but we hold plain JSON. */
export type Metadata = Pick<V1ObjectMeta, keyof V1ObjectMeta>;

export interface RedisCluster {
  readonly apiVersion?: string;
  readonly kind?: string;
  readonly metadata: Metadata;
  readonly spec: Spec;
  readonly status?: Status;
}

export const redisClusterDefinition: Definition = {
  kind: "RedisCluster",
  plural: "redisclusters",
  schema: z
    .object({
      spec: specSchema,
      // Without a status, kstatus would take a resource that no operator has seen for healthy.
      status: statusSchema.prefault({}).describe("What the operator last observed."),
    })
    .meta({
      description: "A Redis-compatible store that fails over, reshards and keeps its data.",
      "x-kubernetes-validations": resourceRules,
    }),
  scale: {
    specReplicasPath: ".spec.shards",
    statusReplicasPath: ".status.shards",
    labelSelectorPath: ".status.selector",
  },
  columns: [
    { name: "Mode", type: "string", jsonPath: ".spec.mode" },
    { name: "Shards", type: "integer", jsonPath: ".status.shards" },
    { name: "Ready", type: "string", jsonPath: ".status.readyPods" },
    { name: "State", type: "string", jsonPath: ".status.state" },
    { name: "Age", type: "date", jsonPath: ".metadata.creationTimestamp" },
    { name: "Message", type: "string", jsonPath: ".status.message", priority: 1 },
  ],
};
