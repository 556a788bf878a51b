import { once } from "node:events";
import { Worker } from "node:worker_threads";
import type { BenchServer } from "./lab.ts";

/** The longest wait for a PONG while the work goes on, timed from a thread that does nothing else. */
export async function longestPause({ port }: BenchServer, work: () => Promise<unknown>) {
  const pinger = new Worker(new URL("pinger.ts", import.meta.url), { workerData: port });
  try {
    await once(pinger, "message");
    await work();
    pinger.postMessage("report");
    const [longestMs] = await once(pinger, "message");
    return longestMs as number;
  } finally {
    await pinger.terminate();
  }
}
