import type { Group } from "./group.ts";

/**
 * Points stray servers at the primary. A stray may be the work of a failover that we have yet to
 * hear of, so we wait, and act only if the primary has claimed its role since the stray appeared.
 */
export function repairRoles({ monitor, options, primary, replicas }: Group): void {
  const { events, names, nowMs, periods } = monitor;
  if (primary.isDown || primary.report?.role !== "master" || primary.report.fence) return;
  for (const replica of replicas) {
    const { link, report, reportedAtMs, steadySinceMs, suspectedAtMs } = replica;
    if (link === undefined || report === undefined || replica.follows(primary)) continue;
    if (report.primary !== undefined) names.refresh(report.primary.host);
    const isPrimary = report.role === "master";
    const waitMs = isPrimary ? periods["publish-period"] * 4 : options.failoverTimeoutMs;
    const dueMs = Math.max(steadySinceMs, suspectedAtMs) + waitMs;
    if (nowMs < dueMs) continue;
    if (Math.min(primary.reportedAtMs, reportedAtMs) < dueMs) {
      primary.refresh(periods["ping-period"]);
      replica.refresh(periods["ping-period"]);
      continue;
    }
    replica.reconfigure(primary);
    events.emit("notice", isPrimary ? "+convert-to-slave" : "+fix-slave-config", replica);
  }
}
