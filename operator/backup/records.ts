import type { BackupStatus, RedisBackup } from "../api/backup.ts";
import type { Environment } from "../environment.ts";
import { hasStatus } from "../kube/api.ts";
import type { Cache } from "../kube/cache.ts";
import { digest, timestamp } from "../support.ts";

/** On the RedisBackups that a schedule made, with the cluster's name. Retention covers only these. */
export const SCHEDULED_LABEL = "shoal.dev/scheduled-for";

export type Phase = "Pending" | "Running" | "Completed" | "Failed";
export type Update = Partial<BackupStatus> & { readonly phase: Phase; readonly message: string };

export function isUnfinished({ status }: RedisBackup): boolean {
  return status?.phase !== "Completed" && status?.phase !== "Failed";
}

/** The RedisBackups of one cluster. They are not its children, since they must outlive it. */
export class Records {
  readonly #environment: Environment;
  readonly #cache: Cache;
  readonly #key: string;

  constructor(environment: Environment, cache: Cache, key: string) {
    this.#environment = environment;
    this.#cache = cache;
    this.#key = key;
  }

  /** Oldest first. */
  list(): RedisBackup[] {
    const all = this.#cache.list("RedisBackup", this.#key);
    const present = all.filter(({ metadata }) => !metadata.deletionTimestamp);
    return present.toSorted((a, b) => createdAtMs(a) - createdAtMs(b));
  }

  /** Does nothing if it exists, so a run that is due twice happens once. */
  async createScheduled(name: string): Promise<void> {
    const [namespace, cluster] = this.#key.split("/");
    const metadata = { namespace, name, labels: { [SCHEDULED_LABEL]: cluster } };
    try {
      const created = await this.#environment.api.create("RedisBackup", {
        metadata,
        spec: { cluster },
      });
      this.#cache.remember("RedisBackup", created);
    } catch (error) {
      if (!hasStatus(error, 409)) throw error;
    }
  }

  /** Writes only if something changes. */
  async update(backup: RedisBackup, update: Update): Promise<void> {
    const { namespace, name, uid, generation: observedGeneration = 0 } = backup.metadata;
    const { phase, message } = update;
    const holding = {
      Pending: "Reconciling",
      Running: "Reconciling",
      Completed: "Ready",
      Failed: "Stalled",
    };
    const conditions = ["Ready", "Reconciling", "Stalled"].map((type) => {
      const status = holding[phase] === type ? "True" : "False";
      const last = backup.status?.conditions?.find(
        (it) => it.type === type && it.status === status,
      );
      const lastTransitionTime = last?.lastTransitionTime ?? timestamp(this.#environment.clock);
      return { type, status, reason: phase, message, observedGeneration, lastTransitionTime };
    });
    const status = { ...backup.status, ...update, observedGeneration, conditions };
    if (digest(status) === digest(backup.status ?? {})) return;
    const object = { metadata: { namespace, name, uid }, status };
    const result = await this.#environment.api.apply("RedisBackup", object, "status");
    this.#cache.remember("RedisBackup", result);
  }

  async delete(backup: RedisBackup): Promise<void> {
    const { metadata } = backup;
    await this.#environment.api.delete("RedisBackup", metadata, { uid: metadata.uid });
    this.#cache.rememberDeletion("RedisBackup", backup);
  }

  /** The cluster does not exist. It may yet arrive, unless a backup of it had begun. */
  async reportNoCluster(): Promise<void> {
    for (const backup of this.list().filter(isUnfinished)) {
      const subject = `RedisCluster ${backup.spec.cluster}`;
      const finishedAt = timestamp(this.#environment.clock);
      await this.update(
        backup,
        backup.status?.startedAt
          ? { phase: "Failed", message: `The ${subject} was deleted`, finishedAt }
          : { phase: "Pending", message: `Waiting for the ${subject}` },
      );
    }
  }
}

export function createdAtMs({ metadata }: RedisBackup): number {
  return new Date(metadata.creationTimestamp ?? 0).getTime();
}
