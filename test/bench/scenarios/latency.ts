import { valueFor } from "../lab.ts";
import { scenario } from "../scenario.ts";

export const tail = scenario({
  rows: { p999: { title: "99.9th percentile latency of SET", unit: "ms", maxRatio: 1.5 } },
  async measure(lab) {
    const server = await lab.start();
    await server.fill();
    const load = { pipeline: 1, command: ["SET", "key:__rand_int__", valueFor(0)] };
    await server.load({ ...load, requests: 200_000 });
    const { report } = await server.load({ ...load, requests: 1_000_000 });
    const percentiles = [...report.matchAll(/^([\d.]+)% <= ([\d.]+) milliseconds/gm)];
    return { p999: Number(percentiles.find(([, share]) => Number(share) >= 99.9)![2]) };
  },
});
