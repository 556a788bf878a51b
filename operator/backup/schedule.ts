import { Cron } from "croner";
import type { BackupPolicy } from "../api/backup.ts";
import { done, meanwhile, type Outcome, stalled } from "../reconcile/outcome.ts";
import type { Pass } from "../reconcile/pass.ts";
import { messageOf } from "../support.ts";
import { isUnfinished } from "./records.ts";

/**
 * Creates a RedisBackup when the time in the status has come. Runs that were missed while the
 * operator was away become one, and a run is skipped while another backup is unfinished.
 */
export async function scheduleBackups(pass: Pass): Promise<Outcome> {
  const { backups, clock, desired, notes, previous } = pass;
  const nowMs = clock.now();
  let next: Date | undefined;
  try {
    next = nextRun(desired.backup, nowMs);
  } catch (error) {
    notes.nextBackupAt = null;
    const message = `Correct spec.backup.schedule or timeZone: ${messageOf(error)}`;
    return meanwhile(stalled("ScheduleRefused", message));
  }
  const dueAt = previous?.backup?.nextAt;
  const isDue = next !== undefined && dueAt !== undefined && Date.parse(dueAt) <= nowMs;
  if (isDue && !desired.isImporting && !backups.list().some(isUnfinished)) {
    const minute = dueAt.replace(/\D/g, "");
    await backups.createScheduled(`${desired.name}-${minute.slice(0, 8)}-${minute.slice(8, 12)}`);
  }
  notes.nextBackupAt = next?.toISOString().replace(".000", "") ?? null;
  if (next) notes.dueInMs = next.getTime() - nowMs + 100;
  return done;
}

export function nextRun(policy: BackupPolicy | undefined, afterMs: number): Date | undefined {
  if (policy?.schedule === undefined) return undefined;
  // The library would take this for a date, on which to run once.
  if (policy.schedule.includes(":")) throw new Error("a schedule has five cron fields");
  const cron = new Cron(policy.schedule, { mode: "5-part", timezone: policy.timeZone ?? "UTC" });
  const next = cron.nextRun(new Date(afterMs));
  if (next === null) throw new Error("that time never comes");
  return next;
}
