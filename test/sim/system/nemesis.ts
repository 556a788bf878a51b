import { SeededRandom } from "../../support/seeded-random.ts";
import type { Aim, Cue } from "./plan.ts";
import type { Stage } from "./stage.ts";

/** How long a cue waits for the servers to log enough. */
const CUE_TIMEOUTS = 2;

/** Carries out the plan's faults. Resolves once all have ended. */
export async function inflict(stage: Stage) {
  const endings: Promise<void>[] = [];
  let name = "";
  for (const { aim, cue, fault, lastsMs, seed } of stage.plan.steps) {
    const random = new SeededRandom(seed);
    name = choose(stage, aim, (await awaitCue(stage, cue)) ?? name, random);
    const victim = stage.pods.find(({ machine }) => machine.name === name);
    if (victim === undefined) continue;
    stage.world.record("fault", `${fault.name}, at ${name} on ${victim.node.name}`);
    const mend = fault.strike(stage, victim, random);
    if (mend === undefined) continue;
    const end = () => {
      stage.world.record("fault", `${fault.name} ends`);
      mend();
    };
    endings.push(stage.world.sleep(lastsMs).then(end));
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
    const count = (source: string, text: string) => {
      if (source.startsWith("cache-") && cue.like.test(text) && --linesLeft === 0) finish(source);
    };
    const timer = world.scheduler.after(CUE_TIMEOUTS * plan.spec.failureTimeoutMs, finish);
    world.logged.add(count);
  });
}

function choose(stage: Stage, aim: Aim, last: string, random: SeededRandom) {
  const { copies, pods } = stage;
  if (aim === "same" && last) return last;
  const fitting = copies.live.filter(
    ({ isPrimary, name }) =>
      aim.endsWith(isPrimary ? "primary" : "replica") &&
      (!aim.startsWith("its") || stage.shardOf(name) === stage.shardOf(last)),
  );
  return random.pick(fitting)?.name ?? random.pick(pods)?.machine.name;
}
