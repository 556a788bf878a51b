import type { Host } from "./host.ts";
import { realClock, realRandom } from "./real-clock.ts";
import { realDisk } from "./real-disk.ts";
import { RealNetwork } from "./real-network.ts";
import { realProcess } from "./real-process.ts";

export function createRealHost(): Host {
  return {
    clock: realClock,
    random: realRandom,
    network: new RealNetwork(),
    disk: realDisk,
    process: realProcess,
  };
}
