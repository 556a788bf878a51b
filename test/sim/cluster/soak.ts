/** `node test/sim/cluster/soak.ts [ROUNDS]` runs the cluster simulations that are too slow for `make test`. */
import assert from "node:assert/strict";
import { simulate, type World } from "../world/world.ts";
import { expectMoveToSurvive, FAULTS, type MoveTrial, STEPS } from "./move-failures.ts";
import { isPrimary, POD_SETTINGS, SimulatedCluster } from "./simulated-cluster.ts";

const rounds = Number(process.argv[2] ?? 4);

async function hundredShards(world: World) {
  const settings = { ...POD_SETTINGS, "cluster-node-timeout": 5000 };
  const cluster = await SimulatedCluster.form(world, { shards: 100, replicas: 1, settings });
  console.log(`100 shards converged in ${Math.round(world.nowMs)} ms`);
  const struck = cluster.shards.filter((_, index) => index % 10 === 0);
  const crashedAtMs = world.nowMs;
  for (const [primary] of struck) primary.crash();
  await world.until(() => struck.every(([, replica]) => isPrimary(replica)));
  await cluster.settled();
  const tookMs = Math.round(world.nowMs - crashedAtMs);
  console.log(`10 of them failed over in ${tookMs} ms`);
  assert.ok(tookMs < 5000);
}

let seed = 0;
for (let round = 0; round < rounds; round++) {
  for (const step of Object.keys(STEPS) as MoveTrial["step"][]) {
    for (const fault of Object.keys(FAULTS)) {
      const trial = { step, fault, isTargetNew: round % 2 === 0, isSourceDrained: round % 4 > 1 };
      await simulate(++seed, (world) => expectMoveToSurvive(world, trial)).catch((error) => {
        console.error(trial, error);
        process.exitCode = 1;
      });
    }
  }
}
console.log(`${seed} broken moves were run`);
await simulate(1, hundredShards);
