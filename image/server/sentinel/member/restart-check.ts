import { compareLineages, type Lineage } from "../../../sentinel/lineage.ts";
import type { Report } from "../../../sentinel/report.ts";

export interface Evidence {
  readonly own: Lineage;
  /** One for each replica that the Sentinels know. */
  readonly reports: readonly (Report | undefined)[];
  readonly resumedCleanly: boolean;
  /** Whether a silent replica may now be taken to have nothing newer. */
  readonly hasWaitedEnough: boolean;
}

/** Whether a primary that has restarted would take a replica back in time. */
export function judgeRestart(evidence: Evidence): "behind" | "unsure" | "safe" {
  const { hasWaitedEnough, own, reports, resumedCleanly } = evidence;
  const loaded = reports.filter((report) => report !== undefined).filter((it) => !it.isLoading);
  const lineages = loaded.map(({ lineage, offset }) => lineage ?? { ids: ["redis"], offset });
  const all = [own, ...lineages];
  if (lineages.some((lineage) => compareLineages(lineage, own, all) < 0)) return "behind";
  // One that takes writes may have been promoted by a Sentinel that we cannot hear.
  const followers = loaded.filter(({ fence, role }) => role === "slave" || fence !== undefined);
  if (followers.length === reports.length || hasWaitedEnough) return "safe";
  return resumedCleanly && followers.length === loaded.length ? "safe" : "unsure";
}
