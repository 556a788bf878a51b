import { z } from "zod";

const PATTERN = /^([0-9]+(?:\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][+-]?[0-9]+)?$/;
const DECIMAL_PREFIXES = "num kMGTPE";

export type Quantity = string | number;

export const quantity = z
  .custom<Quantity>((value) => typeof value === "number" || PATTERN.test(String(value)))
  .meta({ "x-kubernetes-int-or-string": true, pattern: PATTERN.source, maxLength: 32 });

/** The value of a Kubernetes quantity such as `1Gi` or `500m`. NaN if it is not one. */
export function parseQuantity(text: Quantity): number {
  const [, digits, suffix = " "] = PATTERN.exec(String(text)) ?? [];
  if (suffix.endsWith("i")) return Number(digits) * 1024 ** ("KMGTPE".indexOf(suffix[0]) + 1);
  if (suffix.length > 1) return Number(digits + suffix);
  return Number(`${digits}e${3 * (DECIMAL_PREFIXES.indexOf(suffix) - 3)}`);
}
