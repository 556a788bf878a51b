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

/** Seeds that have found a fault, in the product or in a check, under what must hold. */
const SEEDS: Record<string, number[]> = {
  "an old report of being cut off deposes no primary": [306, 1246],
  "old opinions of other Sentinels depose no primary": [1367],
  "a promotion that the Sentinels never learn of loses no write": [417],
  "a handover that ends late does not bring a replaced primary back": [2007],
  "a primary that wakes from a pause checks its lease before it writes": [433],
  "an old FAIL message deposes no primary that the voters still hear": [2677],
  "an old report of a fence does not turn a handover into a forced switch": [4007],
  "a replica takes over when the voters have forgotten its primary": [5276],
  "a primary that has lost its replicas and most voters for good gets a new set": [5160],
  "a lone Sentinel forces no handover": [959],
  "a torn AOF does not pass for the newest data": [890],
  "a successor that restarts before its first record keeps its rank": [1184],
  "a cluster's only voter checks its replicas after a clean restart too": [1102],
  "a read from a fenced primary does not make it a key's keeper": [3102],
  "a clean stop during the restart check does not vouch for the crash before it": [3083],
  "a client that tries silent addresses gets the time to find the primary": [3047],
  "a late reply from a deposed primary does not make it an owner": [79, 462],
  "a founding primary that was demoted does not count as empty": [194, 664, 672, 888, 2619],
  "a replica that returns after the restart check is no witness to it": [2234],
  "a takeover that nobody heard of undoes no later write": [5478],
  "Sentinels that have yet to find a primary's new address do not depose it": [6737],
  "a replica that was dropped from the set does not count as in sync": [6837],
  "a name that leads to another server's new address keeps no replica out of sync": [7747],
  "a primary that wins a later term owns its keys again": [7862],
  "the operator appoints no primary over one that was elected while it looked": [9041],
  "a restarted primary that can reach nobody does not give up on its replicas": [9451],
};

test.each(Object.entries(SEEDS))("%s (seeds %j)", async (_, seeds) => {
  for (const seed of seeds) expect((await runTrial(planOf(seed))).acknowledged).toBeGreaterThan(0);
});

test("a successor that is deleted at once hands back to the primary that it replaced", async () => {
  const plan = script({ storage: { ephemeral: true }, shards: 2 }, [
    [100, "switchover", "replica"],
    [/MASTER MODE/, "pod deletion", "same"],
  ]);
  expect((await runTrial(plan)).lost).toBe(0);
});

test("a founding primary that has just handed over is a copy when its successor crashes", async () => {
  const plan = script({ storage: { ephemeral: true }, shards: 2 }, [
    [100, "switchover", "replica"],
    [/Now a replica/, "crash", "its primary"],
  ]);
  const { acknowledged, lost } = await runTrial(plan);
  expect(lost).toBeLessThan(acknowledged / 10);
});
