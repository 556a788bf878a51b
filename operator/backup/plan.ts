import type { BackupPolicy, StorageSpec } from "../api/backup.ts";
import type { Endpoint } from "../nodes/link.ts";

/**
 * What the operator and its jobs tell each other. A job gets its plan in this variable, and leaves
 * its report as its container's termination message. Neither holds a secret.
 */
export const PLAN_VARIABLE = "SHOAL_JOB";

export const jobPaths = {
  volume: "/backups",
  report: "/dev/termination-log",
  mounts: "/etc/shoal",
} as const;

/** How to sign in to a server. */
export interface Access {
  readonly username?: string;
  readonly passwordFile?: string;
  /** `directory` may hold `ca.crt`, `tls.crt` and `tls.key`. */
  readonly tls?: { readonly directory?: string };
}

export interface ShardPlan {
  readonly index: number;
  /** Absent outside Cluster mode. */
  readonly slots?: string;
  readonly primary: Endpoint;
  /** The one to copy from, if the shard has one. */
  readonly replica?: Endpoint;
}

interface CommonPlan {
  readonly access: Access;
  readonly shards: readonly ShardPlan[];
}

export interface BackupPlan extends CommonPlan {
  readonly kind: "backup";
  readonly storage: StorageSpec;
  readonly path: string;
  /** Present for a scheduled backup. */
  readonly retention?: NonNullable<BackupPolicy["retention"]>;
}

export type Source =
  | { readonly kind: "backup"; readonly storage: StorageSpec; readonly path: string }
  | { readonly kind: "rdb"; readonly storage: StorageSpec; readonly files: readonly string[] }
  | { readonly kind: "redis"; readonly endpoint: Endpoint; readonly access: Access };

export interface ImportPlan extends CommonPlan {
  readonly kind: "import";
  /** Names the source in every note. */
  readonly id: string;
  readonly source: Source;
  /** Whether the servers keep their data by snapshots alone, so that one must follow. */
  readonly saves: boolean;
}

export type Plan = BackupPlan | ImportPlan;

export interface Report {
  readonly error?: string;
  /** The error came from our own servers, as in a failover, so it needs no person. */
  readonly isPassing?: boolean;
  readonly bytes?: number;
  readonly shards?: number;
  /** Every scheduled backup whose path sorts before this one has been removed. */
  readonly oldestKept?: string;
  readonly retentionError?: string;
}

/** An import's progress, which each primary stores with its data. See docs/pod-interface.md. */
export interface Note {
  readonly id: string;
  readonly stage: "loading" | "following" | "complete";
  readonly doneBytes?: number;
  readonly totalBytes?: number;
  readonly lagBytes?: number;
}
