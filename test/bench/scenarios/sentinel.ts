import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Wire } from "../../support/wire.ts";
import { type BenchServer, type Lab, until } from "../lab.ts";
import { scenario } from "../scenario.ts";

const GROUP = "mymaster";
const RETRY_MS = 2;

/** Two servers and three Sentinels with a 5 s timeout. Shoal has the settings that the operator gives it. */
async function startGroup(lab: Lab) {
  const own = (...args: string[]) => (lab.subject === "shoal" ? args : []);
  const serverArgs = [
    "--repl-diskless-sync-delay",
    "0",
    ...own("--shoal-disconnect-on-demotion", "yes"),
  ];
  const primary = await lab.start(serverArgs);
  const replica = await lab.start([
    ...serverArgs,
    "--replicaof",
    "127.0.0.1",
    String(primary.port),
  ]);
  await until(async () => (await replica.client.info()).master_link_status === "up");
  const sentinels: BenchServer[] = [];
  for (const index of [0, 1, 2]) {
    const file = join(lab.directory, `sentinel-${index}.conf`);
    const lines = [
      `monitor ${GROUP} 127.0.0.1 ${primary.port} 2`,
      `down-after-milliseconds ${GROUP} 5000`,
    ];
    writeFileSync(file, lines.map((line) => `sentinel ${line}\n`).join(""));
    const args = [...own("--shoal-fast-failure", "yes"), "--sentinel"];
    sentinels.push(await lab.start(args, { file, underTest: false }));
  }
  for (const sentinel of sentinels) {
    await until(async () => /slaves=1,sentinels=3/.test((await sentinel.client.info()).master0));
    await until(async () =>
      /status,ok/.test(String(await sentinel.call("SENTINEL", "REPLICAS", GROUP))),
    );
  }
  return { primary, replica, sentinels };
}

/**
 * Increments a counter wherever a Sentinel says, until the successor takes a write. The outage runs
 * from the last write that survived: a write that was acknowledged and then lost is no service.
 */
async function outageMs(
  sentinel: BenchServer,
  successor: BenchServer,
  disturb: () => Promise<unknown>,
) {
  const acknowledgedAtMs = new Map<number, number>();
  let disturbance: Promise<unknown> | undefined;
  for (
    const deadlineMs = performance.now() + 300_000;
    performance.now() < deadlineMs;
    await sleep(RETRY_MS)
  ) {
    const port = Number((await sentinel.call("SENTINEL", "GET-MASTER-ADDR-BY-NAME", GROUP))[1]);
    const client = new Wire(port);
    const increment = () => client.call("INCR", "counter").catch(() => undefined);
    for (let value = await increment(); typeof value === "number"; value = await increment()) {
      if (port === successor.port) {
        const outage = performance.now() - acknowledgedAtMs.get(value - 1)!;
        client.close();
        await disturbance;
        return outage;
      }
      acknowledgedAtMs.set(value, performance.now());
      if (value === 1000) disturbance = disturb();
    }
    client.close();
  }
  throw new Error("writes never resumed");
}

export const crash = scenario({
  rows: { outage: { title: "Sentinel: writes resume after SIGKILL", unit: "ms", maxValue: 1000 } },
  async measure(lab) {
    const { primary, replica, sentinels } = await startGroup(lab);
    return { outage: await outageMs(sentinels[0], replica, () => primary.stop()) };
  },
});

export const handover = scenario({
  rows: {
    outage: { title: "Sentinel: writes held, or lost, in a handover", unit: "ms", maxValue: 100 },
  },
  async measure(lab) {
    const { replica, sentinels } = await startGroup(lab);
    const handOver = () => sentinels[1].call("SENTINEL", "FAILOVER", GROUP);
    return { outage: await outageMs(sentinels[0], replica, handOver) };
  },
});
