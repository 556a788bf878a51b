import type { RedisBackup } from "../api/backup.ts";
import { isRejection } from "../kube/api.ts";
import { NameTaken } from "../kube/children.ts";
import { isUnderWay } from "../nodes/cluster-view.ts";
import { isAvailable } from "../reconcile/observe/health.ts";
import { done, type Outcome, waitFor } from "../reconcile/outcome.ts";
import type { Pass } from "../reconcile/pass.ts";
import { planSlotMoves } from "../reconcile/plan/slot-moves.ts";
import { timestamp } from "../support.ts";
import { Inputs } from "./job-pod.ts";
import { type JobState, ownerOf, planShards } from "./jobs.ts";
import type { Report } from "./plan.ts";
import { createdAtMs, isUnfinished } from "./records.ts";
import { isScheduled, pruneRecords } from "./prune-records.ts";

const ATTEMPTS = 3;
const RETRY_AFTER_MS = 10_000;
const START_PATIENCE_MS = 300_000;
const TIMEOUT_SECONDS = 6 * 3600;
const DEFAULT_RETENTION = { count: 7 };
const POLL_MS = 1000;

/** Takes the cluster's backups, one at a time. They never keep it from being Ready. */
export async function runBackups(pass: Pass): Promise<Outcome> {
  const { backups, notes } = pass;
  const unfinished = backups.list().filter(isUnfinished);
  const backup = unfinished.find(isRunning) ?? unfinished[0];
  if (backup === undefined) return done;
  notes.dueInMs = POLL_MS;
  try {
    await advance(pass, backup);
  } catch (error) {
    if (!isRejection(error) && !(error instanceof NameTaken)) throw error;
    await fail(pass, backups.list().find(isSame(backup)) ?? backup, error.message);
  }
  for (const other of unfinished.filter((it) => it !== backup)) {
    await backups.update(other, { phase: "Pending", message: "Waiting for an earlier backup" });
  }
  return done;
}

/** A key that moved between two shards' snapshots would be in both files, or in neither. */
export function holdSlotMoves({ backups, desired, observed }: Pass): Outcome {
  const running = backups.list().find(isRunning);
  if (running === undefined && !desired.isImporting) return done;
  if (planSlotMoves(observed.cluster.shards, desired.shards).length === 0) return done;
  const what = running ? `the backup ${running.metadata.name}` : "spec.bootstrap";
  return waitFor("Resharding", `${what} to finish before slots move`);
}

async function advance(pass: Pass, backup: RedisBackup): Promise<void> {
  const { backups, jobs } = pass;
  const job = await jobs.find(podName(pass));
  if (job === undefined) return start(pass, backup);
  if (job.attempt !== attemptOf(backup)) return jobs.remove(job);
  const report = job.report ?? overdue(pass, backup, job);
  if (report === undefined) {
    const message = job.obstacle ? `Waiting for its pod: ${job.obstacle}` : "Copying the shards";
    return backups.update(backup, { phase: "Running", message });
  }
  // The status comes first: without its pod, a running backup would be started again.
  await (report.error ? fail(pass, backup, report.error) : complete(pass, backup, report));
  await jobs.remove(job);
}

async function start(pass: Pass, backup: RedisBackup): Promise<void> {
  const { backups, clock, desired, jobs, observed } = pass;
  const { failures = 0, finishedAt = "" } = backup.status ?? {};
  if (clock.now() - Date.parse(finishedAt) < failures * RETRY_AFTER_MS) return;
  const storage = backup.spec.storage ?? desired.backup?.storage;
  const wait = (what: string): Promise<void> =>
    backups.update(backup, { phase: "Pending", message: `Waiting for ${what}` });
  if (storage === undefined) return wait(`spec.backup.storage in the RedisCluster ${desired.name}`);
  const inputs = new Inputs();
  const access = inputs.cluster(desired);
  inputs.storage(storage, { readOnly: false });
  const awaited = obstacleIn(pass) ?? (await jobs.missing(inputs));
  if (awaited !== undefined) return wait(awaited);

  const time = new Date(createdAtMs(backup)).toISOString().replace(/[-:]|\.\d+/g, "");
  const path = `${desired.namespace}/${desired.name}/${time}-${backup.metadata.name}`;
  const limits = desired.backup?.retention ?? {};
  const retention = Object.keys(limits).length > 0 ? limits : DEFAULT_RETENTION;
  // `Running` holds the slots still, so it must be stored before the job can exist.
  const startedAt = timestamp(clock);
  await backups.update(backup, { phase: "Running", message: "Starting", storage, path, startedAt });
  await jobs.start(observed, {
    name: podName(pass),
    attempt: attemptOf(backup),
    owner: ownerOf("RedisBackup", backup),
    inputs,
    plan: {
      kind: "backup",
      access,
      shards: planShards(observed),
      storage,
      path,
      retention: isScheduled(backup) ? retention : undefined,
    },
  });
}

function obstacleIn({ desired, observed }: Pass): string | undefined {
  if (desired.isImporting) return "spec.bootstrap to finish";
  const isMoving = observed.cluster.nodes.some(({ view }) => view.moves.some(isUnderWay));
  if (isMoving) return "a slot move to finish";
  return isAvailable(observed) ? undefined : "every shard to have a primary that serves";
}

function overdue({ clock, desired }: Pass, backup: RedisBackup, job: JobState): Report | undefined {
  const ageMs = clock.now() - Date.parse(backup.status?.startedAt ?? "");
  const limit = desired.backup?.timeoutSeconds ?? TIMEOUT_SECONDS;
  if (job.obstacle && ageMs > Math.min(START_PATIENCE_MS, limit * 1000)) {
    return { error: `its pod did not start: ${job.obstacle}` };
  }
  return ageMs > limit * 1000 ? { error: `it took over ${limit} seconds` } : undefined;
}

async function complete(pass: Pass, backup: RedisBackup, report: Report): Promise<void> {
  const { backups, clock, kube } = pass;
  const { bytes, shards, oldestKept, retentionError } = report;
  if (oldestKept !== undefined) await pruneRecords(backups, backup, oldestKept);
  const remark = retentionError ? `, but older ones could not be removed: ${retentionError}` : "";
  const finishedAt = timestamp(clock);
  const message = `Completed${remark}`;
  await backups.update(backup, { phase: "Completed", message, bytes, shards, finishedAt });
  const news = `The backup ${backup.metadata.name} is complete${remark}`;
  await kube.record(remark ? "Warning" : "Normal", "BackupCompleted", news);
}

async function fail(pass: Pass, backup: RedisBackup, cause: string): Promise<void> {
  const { backups, clock, kube } = pass;
  const failures = (backup.status?.failures ?? 0) + 1;
  const isLast = failures >= ATTEMPTS;
  const message = `Attempt ${failures} of ${ATTEMPTS} failed: ${cause}`;
  if (isLast) await pruneRecords(backups, backup);
  const phase = isLast ? "Failed" : "Pending";
  await backups.update(backup, { phase, message, failures, finishedAt: timestamp(clock) });
  if (isLast) await kube.record("Warning", "BackupFailed", `${backup.metadata.name}: ${cause}`);
}

function isRunning({ status }: RedisBackup): boolean {
  return status?.phase === "Running";
}

function isSame({ metadata }: RedisBackup): (other: RedisBackup) => boolean {
  return (other) => other.metadata.uid === metadata.uid;
}

function podName({ desired }: Pass): string {
  return `${desired.name}-backup`;
}

function attemptOf({ metadata, status }: RedisBackup): string {
  return `${metadata.uid}/${status?.failures ?? 0}`;
}
