import { until, valueFor } from "../lab.ts";
import { scenario } from "../scenario.ts";

const VALUE = valueFor(0);
const GET = ["GET", "key:__rand_int__"];
const SET = ["SET", "key:__rand_int__", VALUE];
const RATE_LIMITER = `
  local count = redis.call('INCR', KEYS[1])
  if count == 1 then redis.call('PEXPIRE', KEYS[1], ARGV[2]) end
  return count <= tonumber(ARGV[1]) and 1 or 0`;

const cpu = (work: string, maxRatio: number) => ({ title: `CPU: ${work}`, unit: "µs", maxRatio });

export const strings = scenario({
  rows: {
    get: cpu("GET, pipeline 16", 1),
    set: cpu("SET, pipeline 16", 1),
    singleGet: cpu("GET, no pipeline", 1.15),
    singleSet: cpu("SET, no pipeline", 1.15),
  },
  async measure(lab) {
    const server = await lab.start();
    await server.fill();
    return {
      get: await server.cost({ requests: 2_000_000, command: GET }),
      set: await server.cost({ requests: 2_000_000, command: SET }),
      singleGet: await server.cost({ requests: 300_000, pipeline: 1, command: GET }),
      singleSet: await server.cost({ requests: 300_000, pipeline: 1, command: SET }),
    };
  },
});

export const clustered = scenario({
  rows: {
    get: cpu("GET in cluster mode, with a replica and AOF", 1),
    set: cpu("SET in cluster mode, with a replica and AOF", 1),
  },
  async measure(lab) {
    const args =
      "--cluster-enabled yes --appendonly yes --auto-aof-rewrite-percentage 0 --repl-diskless-sync-delay 0".split(
        " ",
      );
    const primary = await lab.start(args);
    const replica = await lab.start(args, { underTest: false });
    const id = await primary.call("CLUSTER", "MYID");
    await primary.call("CLUSTER", "ADDSLOTSRANGE", 0, 16383);
    await primary.call("CLUSTER", "MEET", "127.0.0.1", replica.port);
    await until(async () => (await replica.client.call("CLUSTER", "REPLICATE", id)) === "OK");
    await until(async () => (await replica.client.info("replication")).master_link_status === "up");
    await until(async () => (await primary.call("CLUSTER", "INFO")).includes("cluster_state:ok"));
    await primary.fill();
    return {
      get: await primary.cost({ requests: 2_000_000, command: GET }),
      set: await primary.cost({ requests: 2_000_000, command: SET }),
    };
  },
});

export const commands = scenario({
  rows: {
    incr: cpu("INCR", 1.25),
    lpush: cpu("LPUSH", 1.25),
    lrange: cpu("LRANGE 100", 1.25),
    lpop: cpu("LPOP", 1.25),
    hset: cpu("HSET", 1.25),
    sadd: cpu("SADD", 1.25),
    zadd: cpu("ZADD", 1.25),
    mset: cpu("MSET of 10", 1.25),
    xadd: cpu("XADD", 1.25),
  },
  async measure(lab) {
    const server = await lab.start();
    await server.fill();
    const cost = (line: string, requests = 1_000_000) =>
      server.cost({ requests, command: line.split(" ") });
    return {
      incr: await cost("INCR counter:__rand_int__"),
      lpush: await cost(`LPUSH list ${VALUE}`),
      lrange: await cost("LRANGE list 0 99", 100_000),
      lpop: await cost("LPOP list"),
      hset: await cost(`HSET hash field:__rand_int__ ${VALUE}`),
      sadd: await cost("SADD set member:__rand_int__"),
      zadd: await cost("ZADD ranking __rand_int__ member:__rand_int__", 500_000),
      mset: await cost(`MSET${` key:__rand_int__ ${VALUE}`.repeat(10)}`, 200_000),
      xadd: await cost(`XADD stream * field ${VALUE}`),
    };
  },
});

export const largeValues = scenario({
  rows: { set: cpu("SET of 16 KB", 1.25), get: cpu("GET of 16 KB", 1.25) },
  async measure(lab) {
    const server = await lab.start();
    const load = { requests: 200_000, range: 10_000 };
    return {
      set: await server.cost({ ...load, command: ["SET", "key:__rand_int__", VALUE.repeat(512)] }),
      get: await server.cost({ ...load, command: GET }),
    };
  },
});

export const script = scenario({
  rows: { limiter: cpu("a rate limiter by EVALSHA", 2) },
  async measure(lab) {
    const server = await lab.start();
    const sha = await server.call("SCRIPT", "LOAD", RATE_LIMITER);
    const command = ["EVALSHA", sha, "1", "user:__rand_int__", "100", "60000"];
    return { limiter: await server.cost({ requests: 500_000, range: 100_000, command }) };
  },
});
