import { catalog } from "./faults/catalog.ts";
import { type Aim, type Plan, planOf, type Spec } from "./plan.ts";

/** The cue is a delay in milliseconds, or a line of a server's log. */
export type Line = readonly [cue: number | RegExp, fault: string, aim: Aim, lastsMs?: number];

/** A plan that is written out, for a test that needs one certain story. */
export function script(spec: Partial<Spec>, lines: readonly Line[]): Plan {
  const isSentinel = spec.mode === "Sentinel";
  return {
    ...planOf(0),
    spec: {
      mode: "Cluster",
      durability: "Async",
      failureTimeoutMs: 1000,
      storage: { ephemeral: false },
      replicasPerShard: spec.durability === "Replicated" ? 2 : 1,
      ...(!isSentinel && { shards: 3 }),
      config: {
        appendfsync: "always",
        ...(!isSentinel && { "cluster-require-full-coverage": false }),
      },
      ...spec,
    },
    nodeCount: 9,
    mountRefreshMs: 100,
    slowestStartMs: 100,
    workload: { gapMs: 20, readShare: 0.5, oddJobShare: 0 },
    steps: lines.map(([cue, name, aim, lastsMs = 0], seed) => ({
      fault: catalog.find((fault) => fault.name === name)!,
      aim,
      cue: typeof cue === "number" ? { afterMs: cue } : { afterLines: 1, like: cue, lagMs: 0 },
      lastsMs,
      seed,
    })),
  };
}
