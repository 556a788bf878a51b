import type { BackupSummary } from "../api/backup.ts";
import type { Pass } from "../reconcile/pass.ts";
import { isUnfinished } from "./records.ts";

/** A backup that has waited this long to start is worth a warning. */
const PATIENCE_MS = 300_000;

/** `status.backup`. The last good backup is remembered even if its resource is deleted. */
export function summarizeBackups(pass: Pass): BackupSummary | undefined {
  const { backups, notes, previous } = pass;
  const all = backups.list();
  const good = all.findLast(({ status }) => status?.phase === "Completed");
  const isNewer = (good?.status?.startedAt ?? "") > (previous?.backup?.lastGoodAt ?? "");
  const nextAt = notes.nextBackupAt === undefined ? previous?.backup?.nextAt : notes.nextBackupAt;
  const lastGoodAt = isNewer ? good?.status?.startedAt : previous?.backup?.lastGoodAt;
  const summary: BackupSummary = {
    nextAt: nextAt ?? undefined,
    lastGood: isNewer ? good?.metadata.name : previous?.backup?.lastGood,
    lastGoodAt,
    failure: findFailure(pass, lastGoodAt ?? ""),
  };
  return Object.values(summary).some(Boolean) ? summary : undefined;
}

function findFailure({ backups, clock }: Pass, lastGoodAt: string): string | undefined {
  const all = backups.list();
  const waiting = all.find(isUnfinished);
  const sinceMs = new Date(waiting?.metadata.creationTimestamp ?? clock.now()).getTime();
  const isStuck = waiting?.status?.startedAt === undefined && clock.now() - sinceMs > PATIENCE_MS;
  const failed = all.findLast(
    ({ status }) => status?.phase === "Failed" && (status.finishedAt ?? "") > lastGoodAt,
  );
  const culprit = isStuck ? waiting : failed;
  return culprit && `${culprit.metadata.name}: ${culprit.status?.message}`;
}
