import { blocksIn, type Material, rootOf } from "./material.ts";

/**
 * The next step from what the pods have towards `wanted`. Pods load their files at different
 * moments, so each step must work beside the one before it: trust the new CA, then show its
 * certificate, then drop the old CA. `isSettled` says that every pod has had `served` long enough.
 */
export function stepTowards(
  served: Material,
  wanted: Material,
  { nowMs, isSettled }: { nowMs: number; isSettled: boolean },
): Material {
  const authorities = [...new Set(blocksIn(served.authorities + wanted.authorities))].join("");
  const isTrustedByAll = isSettled && authorities === served.authorities;
  if (served.certificate === wanted.certificate) {
    return isTrustedByAll ? wanted : { ...wanted, authorities };
  }
  const mayShow = isTrustedByAll || isRenewal(served, wanted, nowMs);
  return { ...(mayShow ? wanted : served), authorities };
}

/** Whoever trusts the old certificate then trusts the new one already. */
function isRenewal(served: Material, wanted: Material, nowMs: number): boolean {
  const authorities = rootOf(served, nowMs)?.toString() ?? "";
  return rootOf({ ...wanted, authorities }, nowMs) !== undefined;
}

export function isSame(one: Material, other: Material | undefined): boolean {
  return textOf(one) === (other && textOf(other));
}

/** The files in the order in which a server takes their digest. */
export function textOf({ certificate, key, authorities }: Material): string {
  return certificate + key + authorities;
}
