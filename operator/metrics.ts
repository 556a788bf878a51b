import { Counter, Gauge, Histogram, Registry } from "@prometheus-io/client";
import type { BackupSummary } from "./api/backup.ts";
import type { Condition } from "./api/status.ts";

const CONDITIONS = ["Available", "Ready", "Reconciling", "Stalled"];

interface Subject {
  readonly namespace: string;
  readonly name: string;
}

export class Metrics {
  readonly registry = new Registry();
  readonly #reconciles = new Counter({
    name: "shoal_operator_reconciles_total",
    help: "Passes over a RedisCluster, by result.",
    labelNames: ["result"],
    registers: [this.registry],
  });
  readonly #duration = new Histogram({
    name: "shoal_operator_reconcile_duration_seconds",
    help: "How long a pass took.",
    registers: [this.registry],
  });
  readonly #failovers = new Counter({
    name: "shoal_operator_failovers_total",
    help: "Changes of a shard's primary, planned or not.",
    labelNames: ["namespace", "rediscluster"],
    registers: [this.registry],
  });
  readonly #slots = new Counter({
    name: "shoal_operator_slots_moved_total",
    help: "Slots that moved to another shard.",
    labelNames: ["namespace", "rediscluster"],
    registers: [this.registry],
  });
  readonly #conditions = new Gauge({
    name: "shoal_operator_cluster_condition",
    help: "1 if the RedisCluster's condition is True.",
    labelNames: ["namespace", "rediscluster", "condition"],
    registers: [this.registry],
  });
  readonly #lastBackup = new Gauge({
    name: "shoal_operator_last_backup_timestamp_seconds",
    help: "When the last complete backup started. `time()` minus this is its age.",
    labelNames: ["namespace", "rediscluster"],
    registers: [this.registry],
  });
  readonly #backupFailing = new Gauge({
    name: "shoal_operator_backup_failing",
    help: "1 if the latest backup failed, or cannot start.",
    labelNames: ["namespace", "rediscluster"],
    registers: [this.registry],
  });
  readonly #importing = new Gauge({
    name: "shoal_operator_cluster_importing",
    help: "1 while spec.bootstrap is unfinished, and the cluster is not meant to serve.",
    labelNames: ["namespace", "rediscluster"],
    registers: [this.registry],
  });
  readonly #leader = new Gauge({
    name: "shoal_operator_leader",
    help: "1 on the operator that is at work, and 0 on a standby.",
    registers: [this.registry],
  });

  setLeader(): void {
    this.#leader.set(1);
  }

  countReconcile(result: string, durationMs: number): void {
    this.#reconciles.inc({ result });
    this.#duration.observe(durationMs / 1000);
  }

  countFailover({ namespace, name }: Subject): void {
    this.#failovers.inc({ namespace, rediscluster: name });
  }

  countSlots({ namespace, name }: Subject, count: number): void {
    this.#slots.inc({ namespace, rediscluster: name }, count);
  }

  setConditions(
    { namespace, name: rediscluster }: Subject,
    conditions: readonly Condition[],
  ): void {
    for (const { type, status, reason } of conditions) {
      const subject = { namespace, rediscluster, condition: type };
      // It is not meant to serve, and must raise no alert.
      if (type === "Available" && reason === "Hibernated") this.#conditions.remove(subject);
      else this.#conditions.set(subject, Number(status === "True"));
    }
    // Prometheus sees no increase in a counter that appears already at 1.
    for (const counter of [this.#failovers, this.#slots])
      counter.inc({ namespace, rediscluster }, 0);
  }

  setBackups(cluster: Subject & { isImporting: boolean }, summary?: BackupSummary): void {
    const subject = { namespace: cluster.namespace, rediscluster: cluster.name };
    this.#importing.set(subject, Number(cluster.isImporting));
    if (summary?.lastGoodAt) this.#lastBackup.set(subject, Date.parse(summary.lastGoodAt) / 1000);
    this.#backupFailing.set(subject, Number(summary?.failure !== undefined));
  }

  forget(key: string): void {
    const [namespace, rediscluster] = key.split("/");
    for (const condition of CONDITIONS)
      this.#conditions.remove({ namespace, rediscluster, condition });
    const gauges = [this.#lastBackup, this.#backupFailing, this.#importing];
    for (const metric of [this.#failovers, this.#slots, ...gauges])
      metric.remove({ namespace, rediscluster });
  }
}
