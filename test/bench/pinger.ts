/** A worker that pings a server every millisecond, and reports the longest wait when asked. */
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { constants, setPriority } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { parentPort, workerData } from "node:worker_threads";
import { Wire } from "../support/wire.ts";

const WARM_UP_PINGS = 5000;

/** Our own code is slow at first too. It practises on a stand-in, which leaves the server cold. */
async function warmUp() {
  const standIn = createServer((socket) => socket.on("data", () => socket.write("+PONG\r\n")));
  await once(standIn.listen(0, "127.0.0.1"), "listening");
  const wire = new Wire((standIn.address() as AddressInfo).port);
  for (let count = 0; count < WARM_UP_PINGS; count++) await wire.call("PING");
  await sleep(200);
}

await warmUp();
const client = new Wire(workerData);
let longestMs = 0;

try {
  // On Linux this sets the thread's. It shares a core with the load, which must not keep it waiting.
  setPriority(constants.priority.PRIORITY_HIGHEST);
} catch {
  // Only root may. Others measure some of the load's own delays too.
}
await client.call("PING");
parentPort!.on("message", () => parentPort!.postMessage(longestMs));
parentPort!.postMessage(0);
while (true) {
  const startMs = performance.now();
  await client.call("PING");
  longestMs = Math.max(longestMs, performance.now() - startMs);
  await sleep(1);
}
