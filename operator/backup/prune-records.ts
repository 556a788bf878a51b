import type { RedisBackup } from "../api/backup.ts";
import { digest } from "../support.ts";
import { type Records, SCHEDULED_LABEL } from "./records.ts";

const FAILURES_KEPT = 3;

export function isScheduled({ metadata }: RedisBackup): boolean {
  return metadata.labels?.[SCHEDULED_LABEL] !== undefined;
}

/** Deletes the scheduled RedisBackups whose files retention has removed, and old failed ones. */
export async function pruneRecords(
  records: Records,
  latest: RedisBackup,
  oldestKept = "",
): Promise<void> {
  const scheduled = records.list().filter(isScheduled);
  const failed = scheduled.filter(({ status }) => status?.phase === "Failed");
  const removed = scheduled.filter(
    ({ status }) =>
      status?.phase === "Completed" &&
      status.path! < oldestKept &&
      digest(status.storage) === digest(latest.status?.storage),
  );
  for (const backup of [...removed, ...failed.slice(0, 1 - FAILURES_KEPT)]) {
    await records.delete(backup);
  }
}
