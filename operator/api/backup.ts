import { z } from "zod";
import type { Definition } from "./crd.ts";
import type { Metadata } from "./redis-cluster.ts";

export const time = z.string().meta({ format: "date-time" });
export const objectName = z
  .string()
  .max(253)
  .regex(/^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$/);

/** Relative, and with no `.` or `..` in it. */
export const storagePath = z
  .string()
  .max(512)
  .regex(/^(\.*[^./][^/]*\/)*\.*[^./][^/]*\/?$/);

const s3 = z.object({
  bucket: z.string().min(1).max(255).describe("The bucket, which must exist."),
  endpoint: z
    .string()
    .max(512)
    .regex(/^https?:\/\/[^\s@]+$/)
    .optional()
    .describe("The URL of an S3-compatible service. Amazon S3 unless set."),
  region: z.string().min(1).max(64).optional().describe("The region. `us-east-1` unless set."),
  credentialsSecret: objectName
    .optional()
    .describe("A Secret with the keys `AWS_ACCESS_KEY_ID` and `AWS_SECRET_ACCESS_KEY`."),
  serviceAccountName: objectName
    .optional()
    .describe("The job's ServiceAccount, for workload identity in place of a Secret."),
  caSecret: objectName.optional().describe("A Secret whose `ca.crt` signed the endpoint."),
});

export function storageSchema(description: string): typeof storage {
  const rule = "has(self.s3) != has(self.volume)";
  const message = "storage needs either s3 or volume: set one of them";
  return storage.meta({ description, "x-kubernetes-validations": [{ rule, message }] });
}

const storage = z.object({
  s3: s3.optional().describe("S3-compatible object storage."),
  volume: z
    .object({ claimName: objectName.describe("A PersistentVolumeClaim in this namespace.") })
    .optional()
    .describe("A volume."),
  prefix: storagePath.optional().describe("A folder in the bucket or volume. Paths start there."),
});

export const backupPolicySchema = z.object({
  storage: storageSchema("Where backups go, each to `NAMESPACE/NAME/TIME-BACKUP`."),
  schedule: z
    .string()
    .min(1)
    .max(256)
    .optional()
    .describe("Five cron fields, such as `0 3 * * *`. Without it, backups are only on request."),
  timeZone: z
    .string()
    .max(64)
    .optional()
    .describe("The schedule's zone, such as `Europe/Paris`. UTC unless set."),
  retention: z
    .object({
      count: z.int().min(1).max(1000).optional().describe("How many to keep at most."),
      days: z.int().min(1).max(36_500).optional().describe("For how many days to keep each."),
    })
    .optional()
    .describe("Which scheduled backups to keep: the last 7 unless set. The newest always stays."),
  timeoutSeconds: z
    .int()
    .min(10)
    .max(604_800)
    .optional()
    .describe("How long one attempt may take. 6 hours unless set."),
});

export const backupSummarySchema = z.object({
  nextAt: time.optional().describe("When the schedule is next due."),
  lastGood: z.string().optional().describe("The RedisBackup that completed last."),
  lastGoodAt: time.optional().describe("When that one started."),
  failure: z.string().optional().describe("Why the latest backup failed, until one completes."),
});

export const conditionSchema = z.object({
  type: z.string().describe("`Ready`: complete. `Reconciling`: under way. `Stalled`: failed."),
  status: z.enum(["True", "False", "Unknown"]).describe("Whether the condition holds."),
  reason: z.string().describe("The phase."),
  message: z.string().describe("The same as `status.message`."),
  observedGeneration: z.int().describe("The generation of the spec that this is about."),
  lastTransitionTime: time.describe("When `status` last changed."),
});

const spec = z
  .object({
    cluster: objectName.describe("The RedisCluster to back up, in this namespace."),
    storage: storageSchema(
      "Where it goes. The cluster's `spec.backup.storage` unless set.",
    ).optional(),
  })
  .meta({
    description: "What to back up.",
    "x-kubernetes-validations": [
      { rule: "self == oldSelf", message: "spec cannot change: create another RedisBackup" },
    ],
  });

export const backupStatusSchema = z.object({
  observedGeneration: z.int().default(-1).describe("-1 until the operator has seen it."),
  phase: z.string().optional().describe("`Pending`, `Running`, `Completed` or `Failed`."),
  message: z.string().optional().describe("What is awaited or went wrong, in plain words."),
  failures: z.int().optional().describe("How many attempts have failed. The third ends it."),
  storage: storage.optional().describe("Where it is."),
  path: z.string().optional().describe("Its folder in that storage."),
  startedAt: time.optional().describe("It holds every write that was acknowledged by then."),
  finishedAt: time.optional().describe("When it completed, or its latest attempt failed."),
  shards: z.int().optional().describe("How many RDB files it has."),
  bytes: z.int().meta({ format: "int64" }).optional().describe("Their total size."),
  conditions: z
    .array(conditionSchema)
    .meta({ "x-kubernetes-list-type": "map", "x-kubernetes-list-map-keys": ["type"] })
    .optional()
    .describe("Follows the kstatus conventions."),
});

export type StorageSpec = z.output<typeof storage>;
export type BackupPolicy = z.output<typeof backupPolicySchema>;
export type BackupSummary = z.output<typeof backupSummarySchema>;
export type BackupStatus = z.output<typeof backupStatusSchema>;

export interface RedisBackup {
  readonly apiVersion?: string;
  readonly kind?: string;
  readonly metadata: Metadata;
  readonly spec: z.output<typeof spec>;
  readonly status?: BackupStatus;
}

export const redisBackupDefinition: Definition = {
  kind: "RedisBackup",
  plural: "redisbackups",
  schema: z
    .object({ spec, status: backupStatusSchema.prefault({}).describe("How it went.") })
    .meta({ description: "One backup of a RedisCluster. Deleting it leaves its files." }),
  columns: [
    { name: "Cluster", type: "string", jsonPath: ".spec.cluster" },
    { name: "Phase", type: "string", jsonPath: ".status.phase" },
    { name: "Bytes", type: "integer", jsonPath: ".status.bytes" },
    { name: "Age", type: "date", jsonPath: ".metadata.creationTimestamp" },
    { name: "Path", type: "string", jsonPath: ".status.path", priority: 1 },
    { name: "Message", type: "string", jsonPath: ".status.message", priority: 1 },
  ],
};
