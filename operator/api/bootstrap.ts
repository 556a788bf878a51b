import { z } from "zod";
import { objectName, storagePath, storageSchema, time } from "./backup.ts";
import { PASSWORD_KEY } from "./names.ts";

const backup = z
  .object({
    name: objectName.optional().describe("A RedisBackup in this namespace. It is waited for."),
    storage: storageSchema("Where the backup is, when no RedisBackup is left.").optional(),
    path: storagePath
      .optional()
      .describe("Its folder in that storage, or `NAMESPACE/NAME` for that cluster's newest."),
  })
  .meta({
    description: "Restores a backup, whatever its mode and number of shards.",
    "x-kubernetes-validations": [
      {
        rule: "has(self.name) != has(self.storage) && has(self.storage) == has(self.path)",
        message: "spec.bootstrap.backup needs either name, or both storage and path",
      },
    ],
  });

const rdb = z.object({
  storage: storageSchema("Where the files are."),
  files: z
    .array(storagePath)
    .min(1)
    .max(500)
    .describe("Their paths: one file, or one for each shard of a Redis Cluster."),
});

const redis = z.object({
  host: z
    .string()
    .max(253)
    .regex(/^[-\w.:]+$/)
    .describe("The primary, or any node of a Redis Cluster."),
  port: z.int().min(1).max(65_535).default(6379).describe("Its port."),
  username: z.string().min(1).max(256).optional().describe("The user. `default` unless set."),
  passwordSecret: z
    .object({
      name: objectName.describe("The Secret's name."),
      key: z.string().min(1).max(253).default(PASSWORD_KEY).describe("The password's key in it."),
    })
    .optional()
    .describe("Where that user's password is."),
  tls: z
    .object({
      secretName: objectName
        .optional()
        .describe(
          "A Secret with `ca.crt`, and `tls.crt` and `tls.key` if the source asks for them.",
        ),
    })
    .optional()
    .describe("Connects with TLS. `{}` trusts the public authorities."),
  cutOver: z
    .boolean()
    .optional()
    .describe("Catches up with the source one last time, leaves it, and lets clients in."),
});

export const bootstrapSchema = z
  .object({
    backup: backup.optional(),
    rdb: rdb.optional().describe("Loads RDB files, such as those of Redis."),
    redis: redis.optional().describe("Follows a running Redis by replication."),
  })
  .meta({
    description: "Fills a new cluster, once. Clients get `LOADING` until that is complete.",
    "x-kubernetes-validations": [
      {
        rule: "[has(self.backup), has(self.rdb), has(self.redis)].filter(it, it).size() == 1",
        message: "spec.bootstrap needs exactly one of backup, rdb and redis",
      },
    ],
  });

export const bootstrapStatusSchema = z.object({
  phase: z
    .string()
    .describe(
      "`Pending`, `Loading`, `Following` or `Completed`; or `Skipped`, if there was data already.",
    ),
  source: z.string().optional().describe("A digest of the source that is being read."),
  lagBytes: z
    .int()
    .meta({ format: "int64" })
    .optional()
    .describe("While following: how much of the source's stream has yet to be applied."),
  failures: z.int().optional().describe("How many attempts on this source have failed."),
  failure: z.string().optional().describe("Why the last one did."),
  completedAt: time.optional().describe("When clients were let in."),
});

export type Bootstrap = z.output<typeof bootstrapSchema>;
export type RedisSource = z.output<typeof redis>;
export type BootstrapStatus = z.output<typeof bootstrapStatusSchema>;
