import { checkQuarterMoved, CLUSTER_ARGS, formCluster, moveQuarter } from "../cluster.ts";
import { KEYS, numbered, until, valueFor } from "../lab.ts";
import { longestPause } from "../pauses.ts";
import { scenario } from "../scenario.ts";

const MANY = 10 * KEYS;
const EXPIRING = 2 * KEYS;
const KEY = "key:__rand_int__";

const pause = (during: string) => ({
  title: `Longest pause at 10M keys: ${during}`,
  unit: "ms",
  maxValue: 20,
});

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
    const measureAt = async (range: number) => ({
      bytes: (server.residentBytes - empty) / range,
      get: await server.cost({ requests: 2_000_000, range, command: ["GET", KEY] }),
      set: await server.cost({ requests: 2_000_000, range, command: ["SET", KEY, valueFor(0)] }),
    });
    await server.fill();
    const few = await measureAt(KEYS);
    const growth = await longestPause(server, () => server.fill(MANY));
    const many = await measureAt(MANY);
    const snapshot = await longestPause(server, async () => {
      await server.call("BGSAVE");
      await until(async () => (await info("rdb_bgsave_in_progress")) === "0", 100);
    });
    const dueAt = Date.now() + 10_000;
    await server.feed(EXPIRING, (index) => [
      "SET",
      numbered("key", index),
      valueFor(index),
      "PXAT",
      dueAt,
    ]);
    const expiry = await longestPause(server, () =>
      until(async () => (await server.call("DBSIZE")) === MANY - EXPIRING, 100),
    );
    const flush = await longestPause(server, async () => {
      await server.call("FLUSHALL", "ASYNC");
      await server.untilFreed();
    });
    return {
      get: many.get,
      set: many.set,
      getGrowth: many.get / few.get,
      setGrowth: many.set / few.set,
      memory: many.bytes / few.bytes,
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
