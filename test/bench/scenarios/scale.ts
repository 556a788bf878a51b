import { checkQuarterMoved, CLUSTER_ARGS, formCluster, moveQuarter } from "../cluster.ts";
import { type BenchServer, KEYS, numbered, until, valueFor } from "../lab.ts";
import { longestPause } from "../pauses.ts";
import { median } from "../report.ts";
import { scenario } from "../scenario.ts";

const MANY = 10 * KEYS;
const EXPIRING = 2 * KEYS;
const TURNS = 7;
const KEY = "key:__rand_int__";

const pause = (during: string) => ({
  title: `Longest pause at 10M keys: ${during}`,
  unit: "ms",
  maxValue: 20,
});

/** The two sizes take turns, since the machine drifts by more than they differ. */
async function costBeside(large: BenchServer, small: BenchServer, command: string[]) {
  const [micros, growths]: number[][] = [[], []];
  for (let turn = 0; turn < TURNS; turn++) {
    micros.push(await large.cost({ requests: 400_000, range: MANY, command }));
    growths.push(micros[turn] / (await small.cost({ requests: 400_000, command })));
  }
  return { micros: median(micros), growth: median(growths) };
}

export const tenMillion = scenario({
  rounds: 1,
  rows: {
    get: { title: "CPU: GET at 10M keys", unit: "µs" },
    set: { title: "CPU: SET at 10M keys", unit: "µs" },
    getGrowth: { title: "CPU for GET at 10M keys, over that at 1M", unit: "x", maxRatio: 1 },
    setGrowth: { title: "CPU for SET at 10M keys, over that at 1M", unit: "x", maxRatio: 1 },
    memory: { title: "Memory for a key at 10M keys, over that at 1M", unit: "x", maxRatio: 1 },
    growth: pause("growth"),
    snapshot: pause("a snapshot"),
    expiry: pause("mass expiry"),
    flush: pause("FLUSHALL ASYNC"),
  },
  async measure(lab) {
    const server = await lab.start();
    const info = async (field: string) => (await server.client.info())[field];
    const empty = server.residentBytes;
    const small = await lab.start();
    await small.fill();
    await server.fill();
    const fewBytes = (server.residentBytes - empty) / KEYS;
    const growth = await longestPause(server, () => server.fill(MANY));
    const manyBytes = (server.residentBytes - empty) / MANY;
    const get = await costBeside(server, small, ["GET", KEY]);
    const set = await costBeside(server, small, ["SET", KEY, valueFor(0)]);
    const snapshot = await longestPause(server, async () => {
      await server.call("BGSAVE");
      await until(async () => (await info("rdb_bgsave_in_progress")) === "0", 100);
    });
    const dueAt = Date.now() + 25_000;
    await server.feed(EXPIRING, (index) => [
      "SET",
      numbered("key", index),
      valueFor(index),
      "PXAT",
      dueAt,
    ]);
    const expiry = await longestPause(server, () => {
      if (Date.now() >= dueAt) throw new Error("the keys began to expire unwatched");
      return until(async () => (await server.call("DBSIZE")) === MANY - EXPIRING, 100);
    });
    const flush = await longestPause(server, async () => {
      await server.call("FLUSHALL", "ASYNC");
      await server.untilFreed();
    });
    return {
      get: get.micros,
      set: set.micros,
      getGrowth: get.growth,
      setGrowth: set.growth,
      memory: manyBytes / fewBytes,
      growth,
      snapshot,
      expiry,
      flush,
    };
  },
});

export const slotMove = scenario({
  rounds: 1,
  rows: {
    source: pause("a slot move, on the source"),
    target: pause("a slot move, on the target"),
  },
  async measure(lab) {
    const giver = await lab.start(CLUSTER_ARGS);
    const taker = await lab.start(CLUSTER_ARGS, { underTest: false });
    await formCluster([giver], taker);
    await giver.fill(MANY);
    let target = 0;
    const source = await longestPause(giver, async () => {
      target = await longestPause(taker, () => moveQuarter(lab, [giver], taker));
      await giver.untilFreed();
    });
    await checkQuarterMoved(taker, MANY);
    return { source, target };
  },
});
