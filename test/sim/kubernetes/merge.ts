import { isRecord } from "../../../operator/support.ts";

const ATOMIC_MAPS = new Set(["selector", "nodeSelector"]);

export function mergePatch(target: any, patch: any): any {
  if (!isRecord(patch)) return patch;
  const result = isRecord(target) ? { ...target } : {};
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) delete result[key];
    else result[key] = mergePatch(result[key], value);
  }
  return result;
}

/** Sets what is wanted, removes what was wanted only `last` time, and keeps others' fields. */
export function applyOver(live: any, last: any, wanted: any): any {
  if (!isRecord(live) || !isRecord(wanted)) return wanted;
  const result = { ...live };
  for (const [key, value] of Object.entries(last ?? {})) {
    if (key in wanted) continue;
    const rest = isRecord(value) && isRecord(live[key]) ? applyOver(live[key], value, {}) : {};
    if (Object.keys(rest).length > 0) result[key] = rest;
    else delete result[key];
  }
  for (const [key, value] of Object.entries(wanted)) {
    result[key] = ATOMIC_MAPS.has(key) ? value : applyOver(live[key], last?.[key], value);
  }
  return result;
}
