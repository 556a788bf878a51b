import type { Status } from "../../api/status.ts";
import type { Metrics } from "../../metrics.ts";
import { digest } from "../../support.ts";
import type { Pass } from "../pass.ts";

/** Writes the status if it differs, and tells of what is new in it. */
export async function publish(pass: Pass, status: Status, metrics: Metrics): Promise<void> {
  const { desired, previous, kube } = pass;
  metrics.setConditions(desired, status.conditions ?? []);
  metrics.setBackups(desired, status.backup);
  if (previous !== undefined && digest(previous) === digest(status)) return;
  await kube.writeStatus(status);

  for (const { index, primary, slotCount } of status.topology ?? []) {
    const before = previous?.topology?.find((shard) => shard.index === index);
    const gained = (slotCount ?? 0) - (before?.slotCount ?? 0);
    if (previous?.progress?.operation === "Resharding" && gained > 0)
      metrics.countSlots(desired, gained);
    if (!before?.primary || !primary || before.primary === primary || slotCount === 0) continue;
    metrics.countFailover(desired);
    const message = `${primary} now leads shard ${index}, in place of ${before.primary}`;
    await kube.record("Normal", "PrimaryChanged", message);
  }
  for (const warning of status.warnings ?? []) {
    if (!previous?.warnings?.includes(warning)) await kube.record("Warning", "AtRisk", warning);
  }
  const reasonOf = (of: Status | undefined): string =>
    of?.conditions?.find(({ type }) => type === "Ready")?.reason ?? "";
  const isNews = status.state !== previous?.state;
  const message = status.message ?? "";
  if (status.state === "Stalled" && (isNews || reasonOf(status) !== reasonOf(previous))) {
    await kube.record("Warning", reasonOf(status), message);
  } else if (isNews && (status.state === "Unavailable" || status.state === "Degraded")) {
    await kube.record("Warning", status.state, message);
  } else if (isNews && ["Ready", "Paused", "Hibernated"].includes(status.state ?? "")) {
    await kube.record("Normal", status.state!, message);
  }
}
