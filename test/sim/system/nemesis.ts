import { SeededRandom } from "../../support/seeded-random.ts";
import type { Mend } from "./faults/fault.ts";
import type { Cue, Step } from "./plan.ts";
import type { Stage } from "./stage.ts";

/** How long a cue waits for the servers to log enough. */
const CUE_TIMEOUTS = 2;

/** Carries out the plan's faults. Resolves once all have ended. */
export async function inflict(stage: Stage) {
  const endings: Promise<void>[] = [];
  for (const step of stage.plan.steps) {
    const mend = strike(stage, step, await awaitCue(stage, step.cue));
    if (mend === undefined) continue;
    const end = () => {
      stage.world.record("fault", `${step.fault.name} ends`);
      mend();
    };
    endings.push(stage.world.sleep(step.lastsMs).then(end));
  }
  await Promise.all(endings);
}

/** Resolves with the name of the pod that gave the cue, if one did. */
function awaitCue({ plan, world }: Stage, cue: Cue): Promise<string | void> {
  if ("afterMs" in cue) return world.sleep(cue.afterMs);
  return new Promise((resolve) => {
    let linesLeft = cue.afterLines;
    const finish = (name?: string) => {
      world.logged.remove(count);
      timer.cancel();
      world.scheduler.after(cue.lagMs, () => resolve(name));
    };
    const count = (source: string) => {
      if (source.startsWith("cache-") && --linesLeft === 0) finish(source);
    };
    const timer = world.scheduler.after(CUE_TIMEOUTS * plan.spec.failureTimeoutMs, finish);
    world.logged.add(count);
  });
}

/** Primaries are struck more often than their share. */
function strike(stage: Stage, { fault, seed }: Step, name: string | void): Mend | void {
  const { copies, pods, world } = stage;
  const random = new SeededRandom(seed);
  const primaries = copies.live.filter(({ isPrimary }) => isPrimary);
  name ??= random.chance(0.5) ? random.pick(primaries)?.name : undefined;
  const victim = pods.find(({ machine }) => machine.name === name) ?? random.pick(pods);
  if (victim === undefined) return;
  world.record("fault", `${fault.name}, at ${victim.machine.name} on ${victim.node.name}`);
  return fault.strike(stage, victim, random);
}
