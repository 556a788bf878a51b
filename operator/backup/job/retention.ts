import { posix } from "node:path";
import type { BackupPlan } from "../plan.ts";
import { listBackups, MANIFEST, readManifest, UnreadableManifest } from "./manifest.ts";
import type { Storage } from "./storage/storage.ts";

const DAY_MS = 86_400_000;

/**
 * Runs only after the backup at `path` has completed, and looks only at older ones, so the last
 * good backup is never removed. Returns the oldest scheduled one that stays.
 */
export async function applyRetention(
  storage: Storage,
  path: string,
  { count = Infinity, days = Infinity }: NonNullable<BackupPlan["retention"]>,
  nowMs: number,
): Promise<string> {
  const kept = [path];
  for (const folder of await listBackups(storage, posix.dirname(path))) {
    if (folder >= path) continue;
    const manifest = await readManifest(storage, folder).catch((error) => {
      if (!(error instanceof UnreadableManifest)) throw error;
      // What we cannot read is not ours to judge.
      return { scheduled: false, startedAt: "" };
    });
    if (manifest?.scheduled === false) continue;
    if (
      manifest &&
      kept.length < count &&
      nowMs - Date.parse(manifest.startedAt) <= days * DAY_MS
    ) {
      kept.push(folder);
      continue;
    }
    // The manifest goes first, so that half a backup never passes for a whole one.
    await storage.remove(`${folder}/${MANIFEST}`);
    await storage.removeFolder(folder);
  }
  return kept.at(-1)!;
}
