import { hash } from "node:crypto";
import type { Server } from "../../../image/server/server.ts";
import { World } from "../world/world.ts";
import { converge } from "./checks/convergence.ts";
import { findAnomaly } from "./checks/linearizability.ts";
import { Losses } from "./checks/losses.ts";
import { Owners } from "./checks/owners.ts";
import { Violation } from "./checks/violation.ts";
import { KEYS, type Operation } from "./history.ts";
import { inflict } from "./nemesis.ts";
import type { Plan } from "./plan.ts";
import { Stage } from "./stage.ts";
import { Workload } from "./workload.ts";

const WARM_UP_MS = 300;

export interface Summary {
  readonly acknowledged: number;
  /** Acknowledged writes that went as the promises allow. */
  readonly lost: number;
  readonly simulatedMs: number;
  /** Of the whole log and history. Two runs of a seed give the same. */
  readonly fingerprint: string;
}

/** Runs one plan. `tamper` is given each server before it starts. Throws if any check fails. */
export async function runTrial(plan: Plan, tamper?: (server: Server) => void): Promise<Summary> {
  const world = new World(plan.seed);
  const broken = Promise.withResolvers<never>();
  if (tamper) world.serverCreated.add(({ server }) => tamper(server));
  try {
    return await world.run(Promise.race([play(world, plan, broken.reject), broken.promise]));
  } catch (cause: any) {
    const replay = `make replay SEED=${plan.seed}`;
    throw new Error(`Seed ${plan.seed}: ${cause.message}\nTo replay it: ${replay}`, { cause });
  }
}

async function play(world: World, plan: Plan, fail: (error: unknown) => void): Promise<Summary> {
  const stage = new Stage(world, plan);
  const [losses, owners, workload] = [new Losses(stage), new Owners(stage), new Workload(stage)];
  workload.answered.add((operation) => {
    try {
      losses.observe(operation);
      owners.observe(operation);
    } catch (error) {
      fail(error);
    }
  });
  await converge(stage, { digests: false });
  await Promise.all(KEYS.map((key) => workload.insist(key, "write")));
  workload.start();
  await world.sleep(WARM_UP_MS);
  await inflict(stage);
  world.record("fault", "all faults have ended");
  await converge(stage, { digests: false });
  await workload.stop();
  await Promise.all(KEYS.map((key) => workload.insist(key, "write")));
  await converge(stage, { digests: true });
  const reads = await Promise.all(KEYS.map((key) => workload.insist(key, "read")));
  const { history } = workload;
  let lost = 0;
  for (const last of reads) {
    const calls = history.filter(({ key }) => key === last.key);
    const count = losses.audit(calls, last.value!);
    checkOrder(calls, last, stage.isReplicated && count === 0, !stage.harms.isAny);
    lost += count;
  }
  const answers = history.map(({ returnedMs, position, value }) => [returnedMs, position, value]);
  return {
    acknowledged: history.filter(({ position }) => position !== undefined).length,
    lost,
    simulatedMs: world.nowMs,
    fingerprint: hash("sha1", JSON.stringify([world.log, answers])),
  };
}

/**
 * Async's reads may be stale, so only its writes are ordered. Where writes may have been lost, the
 * rest have moved up, but each must still have been made, not refused, and applied once.
 */
function checkOrder(calls: Operation[], last: Operation, isWhole: boolean, isUnharmed: boolean) {
  const writes = calls.filter(({ token }) => token !== undefined);
  const unsure = (it: Operation): Operation =>
    it.outcome === "done" ? { ...it, outcome: "unknown", returnedMs: Infinity } : it;
  const kept = isUnharmed ? writes : writes.map(unsure);
  const anomaly = findAnomaly(isWhole ? calls : [...kept, last]);
  if (anomaly) throw new Violation("linearizability", anomaly);
}
