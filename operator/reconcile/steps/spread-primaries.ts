import { shardOf, successorsIn } from "../observe/observed.ts";
import { done, type Outcome, tuned } from "../outcome.ts";
import type { Pass } from "../pass.ts";
import { planSpread } from "../plan/spread.ts";
import { handOver } from "./hand-over.ts";

/** Nodes are often drained one after another, and spreading in between would be wasted. */
const CALM_MS = 30_000;

export async function spreadPrimaries(pass: Pass): Promise<Outcome> {
  const { desired, observed, memory, kube } = pass;
  const choices = observed.shards.flatMap((shard) => {
    const { primary } = shard;
    const isPinned = primary?.name === desired.switchover?.pod;
    return primary ? [{ primary, others: isPinned ? [] : successorsIn(shard) }] : [];
  });
  const successor = planSpread(choices);
  const shard = successor && shardOf(observed, successor);
  if (!successor || !shard || memory.lastedMs("uneven primaries") < CALM_MS) return done;
  const outcome = await handOver(pass, shard, successor, "to spread the primaries");
  if (outcome.kind !== "changed") return outcome;
  await kube.record("Normal", outcome.reason, outcome.message);
  return tuned;
}
