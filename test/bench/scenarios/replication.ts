import { until, valueFor } from "../lab.ts";
import { scenario } from "../scenario.ts";

const ARGS = "--appendonly yes --auto-aof-rewrite-percentage 0 --repl-diskless-sync-delay 0";
const REQUESTS = 1_000_000;

export const writes = scenario({
  rows: {
    primary: { title: "CPU: SET with a replica and AOF", unit: "µs", maxRatio: 1 },
    replica: { title: "CPU: the same SET, on the replica", unit: "µs", maxRatio: 1.25 },
  },
  async measure(lab) {
    const primary = await lab.start(ARGS.split(" "));
    const replica = await lab.start(ARGS.split(" "), { underTest: false });
    const load = { requests: REQUESTS, command: ["SET", "key:__rand_int__", valueFor(0)] };
    const caughtUp = async () => {
      await primary.call("INCR", "marker");
      await primary.call("WAIT", 1, 0);
    };
    await replica.call("REPLICAOF", "127.0.0.1", primary.port);
    await until(async () => (await replica.client.info("replication")).master_link_status === "up");
    await primary.load(load);
    await caughtUp();
    const before = replica.cpuMicros;
    const { microsPerRequest } = await primary.load(load);
    await caughtUp();
    return { primary: microsPerRequest, replica: (replica.cpuMicros - before) / REQUESTS };
  },
});
