import { parentPort } from "node:worker_threads";
import { planOf } from "./plan.ts";
import { runTrial } from "./trial.ts";

// A replay gives the stack of a failure. Here, stacks would only cost time.
Error.stackTraceLimit = 0;

parentPort!.on("message", (seed: number) => {
  runTrial(planOf(seed)).then(
    () => parentPort!.postMessage(undefined),
    (error) => parentPort!.postMessage(error.message),
  );
});
