import { expect, test } from "vitest";
import { planOf } from "./plan.ts";
import { script } from "./script.ts";
import { runTrial } from "./trial.ts";

test("a replica that won an election unheard returns as a replica", async () => {
  const plan = script({}, [
    [0, "pause", "primary", 2500],
    [/Failover election won/, "power failure", "same", 5000],
  ]);
  expect((await runTrial(plan)).lost).toBe(0);
});

test("Sentinels elect no empty copy over the last one with data (seed 26)", async () => {
  expect((await runTrial(planOf(26))).lost).toBe(0);
});
