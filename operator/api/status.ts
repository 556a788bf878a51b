import { z } from "zod";
import { backupSummarySchema, time } from "./backup.ts";
import { bootstrapStatusSchema } from "./bootstrap.ts";
import { passwordOverlapSchema } from "./security.ts";

const condition = z.object({
  type: z
    .string()
    .describe(
      "`Available`: every slot is served. `Ready`: the spec is fully reached. " +
        "`Reconciling`: work is under way. `Stalled`: it needs a person.",
    ),
  status: z.enum(["True", "False", "Unknown"]).describe("Whether the condition holds."),
  reason: z.string().describe("One word for the cause, to look up in the troubleshooting guide."),
  message: z.string().describe("The cause, in plain words."),
  observedGeneration: z.int().describe("The generation of the spec that this is about."),
  lastTransitionTime: time.describe("When `status` last changed."),
});

const pod = z.object({
  name: z.string().describe("The pod's name."),
  role: z.string().optional().describe("`primary`, `replica` or `sentinel`, once it has a role."),
  ready: z.boolean().describe("Whether it answers, and serves or is synced."),
  spare: z.boolean().optional().describe("Set for a spare replica."),
  node: z.string().optional().describe("The Kubernetes node that it runs on."),
  zone: z.string().optional().describe("That node's zone."),
  problem: z.string().optional().describe("Why it is not ready."),
});

const shard = z.object({
  index: z.int().describe("The shard's number, as in the label `shoal.dev/shard`."),
  slots: z.string().optional().describe("Its slots, such as `0-5460,6000`. Cluster mode only."),
  slotCount: z.int().optional().describe("How many slots that is."),
  primary: z.string().optional().describe("The pod that leads it."),
  pods: z.array(pod).describe("Its own pods, and the spares that are with it."),
});

const progress = z.object({
  operation: z
    .string()
    .describe("`Resharding` counts slots, `Rolling` pods, and `Restoring` bytes."),
  done: z.int().describe("How many have been moved, replaced or loaded."),
  remaining: z.int().describe("How many are left."),
});

const refusedSetting = z.object({
  name: z.string().describe("The key in `spec.config`."),
  reason: z.string().describe("What is wrong with it."),
});

/** Nothing here changes with the traffic, so a cluster at rest causes no API writes. */
export const statusSchema = z.object({
  observedGeneration: z
    .int()
    .default(-1)
    .describe("The generation of the spec that the status is about. -1 until the first pass."),
  state: z
    .string()
    .optional()
    .describe(
      "`Creating`, `Importing`, `Ready`, `Scaling`, `Updating`, `Degraded`, `Unavailable`, `Stalled`, `Paused`, `Hibernating`, `Hibernated` or `Waking`.",
    ),
  message: z.string().optional().describe("What is wrong or awaited, in plain words."),
  shards: z.int().optional().describe("How many shards hold data."),
  readyPods: z.string().optional().describe("Ready pods out of those wanted, such as `5/6`."),
  selector: z.string().optional().describe("The label selector of the cluster's pods."),
  image: z
    .string()
    .optional()
    .describe("The last image that all pods ran. It applies while `spec.image` is unset."),
  formedAt: time.optional().describe("When the cluster first served."),
  lastSwitchover: z
    .string()
    .optional()
    .describe("The last value of the annotation `shoal.dev/switchover` that was dealt with."),
  conditions: z
    .array(condition)
    .meta({ "x-kubernetes-list-type": "map", "x-kubernetes-list-map-keys": ["type"] })
    .optional()
    .describe("Follows the kstatus conventions."),
  progress: progress.optional().describe("How far a long change has come."),
  warnings: z.array(z.string()).optional().describe("Risks that come with this spec or placement."),
  refusedSettings: z
    .array(refusedSetting)
    .optional()
    .describe("The entries of `spec.config` that were not applied."),
  passwordOverlaps: z
    .array(passwordOverlapSchema)
    .optional()
    .describe("The replaced passwords that still work."),
  certificateExpiresAt: time.optional().describe("When the pods' certificate ends."),
  stuckVolumeSize: z
    .string()
    .max(32)
    .optional()
    .describe("Set while the volumes cannot grow: the size to which the spec may go back."),
  backup: backupSummarySchema.optional().describe("How backups are going."),
  bootstrap: bootstrapStatusSchema.optional().describe("How far `spec.bootstrap` has come."),
  topology: z.array(shard).optional().describe("The shards, as the servers report them."),
  sentinels: z.array(pod).optional().describe("The Sentinels."),
});

export type Status = z.output<typeof statusSchema>;
export type Condition = z.output<typeof condition>;
export type PodStatus = z.output<typeof pod>;
export type ShardStatus = z.output<typeof shard>;
export type Progress = z.output<typeof progress>;
export type RefusedSetting = z.output<typeof refusedSetting>;
