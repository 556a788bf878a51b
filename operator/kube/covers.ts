import { parseQuantity } from "../api/quantity.ts";
import { isRecord } from "../support.ts";

/** Maps that Kubernetes replaces whole, so that an added key is an edit like any other. */
const ATOMIC_MAPS = new Set(["selector", "matchLabels", "nodeSelector"]);

/** Whether a stored value still says all that we asked for. The API server adds its defaults. */
export function covers(live: unknown, wanted: unknown, key = ""): boolean {
  if (wanted === undefined || wanted === null || live === wanted) return true;
  if (Array.isArray(wanted)) {
    const items: unknown[] = Array.isArray(live) ? live : [];
    return items.length === wanted.length && wanted.every((item, at) => covers(items[at], item));
  }
  if (isRecord(wanted)) {
    const fields = isRecord(live) ? live : {};
    if (ATOMIC_MAPS.has(key) && Object.keys(fields).some((name) => !(name in wanted))) return false;
    return Object.entries(wanted).every(([name, value]) => covers(fields[name], value, name));
  }
  // The API server leaves out zero values, and rewrites `1024Mi` as `1Gi`.
  if (live === undefined) return !wanted;
  const isQuantity = typeof wanted === "string" || typeof wanted === "number";
  return isQuantity && typeof live === "string" && parseQuantity(live) === parseQuantity(wanted);
}
