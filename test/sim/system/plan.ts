import { SeededRandom } from "../../support/seeded-random.ts";
import { catalog } from "./faults/catalog.ts";
import type { Fault } from "./faults/fault.ts";

/** When a fault strikes, counted from the one before. */
export type Cue =
  | { readonly afterMs: number }
  /** Once the servers have logged so many lines that match, which finds one of them in mid-step. */
  | { readonly afterLines: number; readonly like: RegExp; readonly lagMs: number };

const ANY_LINE = /./;
const TURNING_POINT =
  /MASTER MODE|Now a replica|auth granted|Claimed term|In-sync|Full resync|Move |FAILOVER|Manual failover|SIGTERM|Ready to accept|elected-leader|promoted-slave/;

/** Whom it strikes. "Same" and "its" refer to the server that gave the cue, or the last victim. */
const AIMS = [
  "any",
  "same",
  "same",
  "same",
  "primary",
  "replica",
  "its primary",
  "its replica",
] as const;
export type Aim = (typeof AIMS)[number];

export interface Step {
  readonly fault: Fault;
  readonly aim: Aim;
  readonly cue: Cue;
  readonly lastsMs: number;
  /** For the fault's own choices. */
  readonly seed: number;
}

export type Plan = ReturnType<typeof planOf>;

/** Everything that a seed decides beforehand. It depends on no code of the product. */
export function planOf(seed: number) {
  const random = new SeededRandom(seed ^ 0x5eed);
  const spec = specOf(random);
  return {
    seed,
    spec,
    nodeCount: random.between(3, 5),
    hasLocalVolumes: random.chance(0.5),
    addressFamily: random.pick([4, 4, 4, 6] as const),
    addressReuseRate: random.pick([0, 0.5, 1]),
    /** The most by which a machine's clock runs fast or slow. */
    clockDrift: random.pick([0, 0.001, 0.02]),
    slowestStartMs: random.pick([100, 100, 500, 2000]),
    mountRefreshMs: random.pick([1000, 60_000]),
    workload: {
      gapMs: random.pick([30, 100, 200]),
      readShare: random.pick([0.2, 0.5]),
      oddJobShare: random.pick([0, 0.3]),
    },
    steps: stepsOf(random, spec),
  };
}

export type Spec = ReturnType<typeof specOf>;

function specOf(random: SeededRandom) {
  const mode = random.chance(0.04) ? "Standalone" : random.pick(["Cluster", "Sentinel"] as const);
  const isReplicated = mode !== "Standalone" && random.chance(mode === "Cluster" ? 0.3 : 0.45);
  const ephemeral = mode !== "Standalone" && random.chance(0.3);
  const replicas = isReplicated ? 2 : random.pick([ephemeral ? 1 : 0, 1, 1, 1, 1, 2, 2]);
  const shards = isReplicated ? 3 : random.pick([1, 2, 3, 3, 3]);
  const spareReplicas = Number(replicas === 1 && random.chance(0.3));
  return {
    mode,
    durability: isReplicated ? "Replicated" : "Async",
    failureTimeoutMs: random.pick([500, 500, 500, 1000, 1000, 2000]),
    storage: { ephemeral },
    ...(mode !== "Standalone" && { replicasPerShard: replicas }),
    ...(mode === "Cluster" && { shards, spareReplicas }),
    config: {
      ...(mode === "Cluster" && { "cluster-require-full-coverage": random.chance(0.3) }),
      appendfsync: random.pick(["everysec", "everysec", "always"]),
      "repl-backlog-size": random.pick(["16kb", "1mb"]),
      "repl-diskless-sync": random.chance(0.8),
      // Slows snapshots down, so that faults can land inside syncs and slot moves.
      "rdb-key-save-delay": random.pick([0, 0, 10_000]),
    },
  };
}

/** A few kinds of fault at a time meet each other more often than all kinds at once would. */
function stepsOf(random: SeededRandom, spec: Spec): Step[] {
  const isGentle = random.chance(0.25);
  const possible = catalog.filter((it) => !(isGentle && it.isAbrupt) && it.suits?.(spec) !== false);
  const weighted = possible.flatMap((fault) => Array<Fault>(fault.weight ?? 1).fill(fault));
  const kinds = Array.from({ length: random.between(2, 6) }, () => random.pick(weighted));
  const inTimeouts = (...factors: number[]) =>
    Math.round(spec.failureTimeoutMs * random.pick(factors) * (0.5 + random.fraction()));
  const cue = (): Cue => {
    const lagMs = random.pick([0, 0, 0.3, 1, 5]);
    if (random.chance(0.4)) return { afterLines: random.between(1, 4), like: TURNING_POINT, lagMs };
    if (random.chance(0.2)) return { afterLines: random.between(1, 25), like: ANY_LINE, lagMs };
    return { afterMs: inTimeouts(0.02, 0.3, 1, 2.5) };
  };
  return Array.from({ length: random.between(3, 8) }, () => ({
    fault: random.pick(kinds),
    aim: random.pick(AIMS),
    cue: cue(),
    lastsMs: inTimeouts(0.3, 1, 3, 5),
    seed: random.below(2 ** 32),
  }));
}
