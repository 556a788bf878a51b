/** A worker that pings a server every millisecond, and reports the longest wait when asked. */
import { setTimeout as sleep } from "node:timers/promises";
import { parentPort, workerData } from "node:worker_threads";
import { Wire } from "../support/wire.ts";

const client = new Wire(workerData);
let longestMs = 0;

await client.call("PING");
parentPort!.on("message", () => parentPort!.postMessage(longestMs));
parentPort!.postMessage(0);
while (true) {
  const startMs = performance.now();
  await client.call("PING");
  longestMs = Math.max(longestMs, performance.now() - startMs);
  await sleep(1);
}
