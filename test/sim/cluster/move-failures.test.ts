import { test } from "vitest";
import { simulate } from "../world/world.ts";
import { expectMoveToSurvive, FAULTS, type MoveTrial, STEPS } from "./move-failures.ts";

const trials = Object.keys(STEPS).flatMap((step, row) =>
  Object.keys(FAULTS).map((fault, column) => ({
    step: step as MoveTrial["step"],
    fault,
    isTargetNew: (row + column) % 2 === 0,
    seed: row * 10 + column,
  })),
);

test("the replica of a drained shard stays in it when its primary crashes at the grant", () =>
  simulate(109, (world) =>
    expectMoveToSurvive(world, {
      step: "granted",
      fault: "the source restarts",
      isTargetNew: true,
      isSourceDrained: true,
    }),
  ));

test.each(trials)("a move ends with one owner and no loss when $fault at $step", (trial) =>
  simulate(trial.seed, (world) => expectMoveToSurvive(world, trial)),
);
