import { z } from "zod";
import type { Objects } from "../kube/api.ts";
import type { RequestedSettings } from "./requested.ts";

export const LEDGER_KEY = "settings.json";

const entry = z.object({
  /** What a server had before we first changed it, to go back to when the key is removed. */
  initial: z.string(),
  /** The last text from the spec that a server accepted, and the form in which it reports it. */
  accepted: z.object({ requested: z.string(), value: z.string() }).optional(),
});

const ledgerSchema = z.object({
  version: z.literal(1),
  live: z.record(z.string(), entry),
  atStart: z.record(z.string(), z.string()),
});

/**
 * What servers have made of `spec.config`. It is kept in the cluster's ConfigMap, and only what it
 * records as accepted is written to the configuration file, so a bad value never stops a start.
 */
export type Ledger = z.output<typeof ledgerSchema>;

/** `appendonly` cannot wait to be tried out: it decides which file a kept volume is loaded from. */
export function firstLedger({ live: { appendonly } }: RequestedSettings): Ledger {
  const ledger: Ledger = { version: 1, live: {}, atStart: {} };
  if (appendonly === "yes" || appendonly === "no") {
    const accepted = { requested: appendonly, value: appendonly };
    ledger.live.appendonly = { initial: "no", accepted };
  }
  return ledger;
}

/** Undefined if there is none yet, or it was damaged by hand. */
export function readLedger(configMap: Objects["ConfigMap"] | undefined): Ledger | undefined {
  try {
    return ledgerSchema.parse(JSON.parse(configMap?.data?.[LEDGER_KEY] ?? ""));
  } catch {
    return undefined;
  }
}
