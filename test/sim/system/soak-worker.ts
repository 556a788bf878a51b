import { parentPort } from "node:worker_threads";
import { planOf } from "./plan.ts";
import { runTrial } from "./trial.ts";

parentPort!.on("message", (seed: number) => {
  runTrial(planOf(seed)).then(
    () => parentPort!.postMessage(undefined),
    (error) => parentPort!.postMessage(error.message),
  );
});
