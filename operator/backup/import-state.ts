import type { RedisCluster } from "../api/redis-cluster.ts";

/** The servers' `shoal-import`. Undefined for a cluster that never had a bootstrap. */
export function importSettingOf({
  spec,
  status,
}: RedisCluster): "no" | "yes" | "finish" | undefined {
  const phase = status?.bootstrap?.phase;
  if (phase === "Completed" || phase === "Skipped") return "no";
  if (spec.bootstrap === undefined && phase === undefined) return undefined;
  return spec.bootstrap?.redis?.cutOver ? "finish" : "yes";
}
