import { z } from "zod";
import { backupPolicySchema, objectName } from "./backup.ts";
import { bootstrapSchema } from "./bootstrap.ts";
import { quantity } from "./quantity.ts";
import { specRules } from "./rules.ts";
import { authSchema, networkPolicySchema, tlsSchema } from "./security.ts";

const textMap = z.record(z.string(), z.string());

const sentinel = z.object({
  replicas: z.int().min(1).max(15).optional().describe("How many Sentinels run. 3 unless set."),
  quorum: z
    .int()
    .min(1)
    .max(15)
    .optional()
    .describe("How many Sentinels must agree that the primary failed. A majority unless set."),
  masterName: z
    .string()
    .max(64)
    .regex(/^[A-Za-z0-9][-A-Za-z0-9._]*$/)
    .optional()
    .describe("The name that clients ask the Sentinels for. `mymaster` unless set. Cannot change."),
});

const storage = z.object({
  size: quantity.optional().describe("The size of each pod's volume. 1Gi unless set. It can grow."),
  storageClassName: objectName
    .optional()
    .describe("The class of the volumes. The Kubernetes cluster's default unless set."),
  whenDeleted: z
    .enum(["Retain", "Delete"])
    .optional()
    .describe("What becomes of the volumes when the resource is deleted. Retain unless set."),
  ephemeral: z
    .boolean()
    .optional()
    .describe(
      "Keeps data in memory alone, with no volumes. A shard that loses every pod is empty.",
    ),
});

const resources = z.object({
  requests: z.record(z.string(), quantity).optional().describe("What each server is sure to get."),
  limits: z
    .record(z.string(), quantity)
    .optional()
    .describe("The most that each server may use. `maxmemory` follows the memory limit."),
});

const podTemplate = z.object({
  metadata: z
    .object({
      labels: textMap.optional().describe("Labels for every pod."),
      annotations: textMap.optional().describe("Annotations for every pod."),
    })
    .optional()
    .describe("Added to the operator's own labels and annotations."),
  spec: z
    .custom<Record<string, unknown>>()
    .meta({ type: "object", "x-kubernetes-preserve-unknown-fields": true })
    .optional()
    .describe(
      "Any part of a pod's spec. Maps are merged, and so are lists whose items have names, " +
        "such as containers. Other lists replace the operator's, and null removes a field. " +
        "The server's container is named `server`.",
    ),
});

/** A field that depends on the mode has no default here: `desiredOf` fills it in memory. */
export const specSchema = z
  .object({
    mode: z
      .enum(["Cluster", "Sentinel", "Standalone"])
      .default("Cluster")
      .describe(
        "Cluster shards the data. Sentinel runs one primary with replicas and Sentinels. " +
          "Standalone runs one server. Cannot change.",
      ),
    shards: z
      .int()
      .min(0)
      .max(500)
      .optional()
      .describe(
        "How many primaries share the slots: at least 1, and 3 to fail over by vote. " +
          "Required in Cluster mode, and refused in the others. `kubectl scale` sets it.",
      ),
    replicasPerShard: z
      .int()
      .min(0)
      .max(15)
      .optional()
      .describe("How many replicas each primary has. 1 unless set; a Standalone has none."),
    spareReplicas: z
      .int()
      .min(0)
      .max(100)
      .optional()
      .describe("Extra replicas, which drift to any primary that has none. Cluster mode only."),
    sentinel: sentinel.optional().describe("The Sentinels. Sentinel mode only."),
    failureTimeoutMs: z
      .int()
      .min(500)
      .max(600_000)
      .default(5000)
      .describe("The silence, in milliseconds, after which a node counts as failed."),
    durability: z
      .enum(["Async", "Replicated"])
      .default("Async")
      .describe(
        "Async acknowledges a write at once. Replicated waits until every in-sync replica has " +
          "it, and needs two replicas a shard, and three shards in Cluster mode.",
      ),
    storage: storage.prefault({}).describe("Where the data is kept."),
    config: z
      .record(z.string(), z.unknown().meta({ "x-kubernetes-preserve-unknown-fields": true }))
      .optional()
      .describe("Server settings by their redis.conf names, as strings, numbers or booleans."),
    image: z
      .string()
      .min(1)
      .max(512)
      .regex(/^\S+$/)
      .optional()
      .describe(
        "The servers' image. Unless set, a cluster keeps the one that it runs, which at first is the operator's.",
      ),
    resources: resources.optional().describe("CPU and memory for each server that holds data."),
    podTemplate: podTemplate.optional().describe("Changes to every pod, Sentinels included."),
    auth: authSchema.optional().describe("How clients prove who they are."),
    tls: tlsSchema.optional(),
    networkPolicy: networkPolicySchema
      .optional()
      .describe("Limits who can reach the pods. `{}` admits the namespace's own pods."),
    backup: backupPolicySchema.optional().describe("Where backups go, and when they are taken."),
    bootstrap: bootstrapSchema.optional(),
    hibernated: z.boolean().optional().describe("Stops every pod, and keeps the volumes."),
    paused: z
      .boolean()
      .optional()
      .describe("Stops the operator from changing anything but the status and the pods' labels."),
  })
  .meta({ description: "The store that you want.", "x-kubernetes-validations": specRules });

export type Spec = z.output<typeof specSchema>;
export type Mode = Spec["mode"];
