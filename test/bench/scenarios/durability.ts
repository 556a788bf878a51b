import { once } from "node:events";
import { connect } from "node:net";
import { encodeCommand } from "../../../image/protocol/resp-writer.ts";
import { type BenchServer, KEYS, type Lab, numbered, timed, until, valueFor } from "../lab.ts";
import { scenario } from "../scenario.ts";

const ARGS = "--cluster-enabled yes --repl-diskless-sync-delay 0 --repl-backlog-size 16mb";
const CLIENTS = 50;
const PIPELINE = 16;
const REQUESTS = 600_000;
const REPLICAS = 2;
const DISTINCT_BATCHES = 4096;

/** A cluster of one shard, whose primary is its own voter. Voters take no part in a write. */
async function formShard(lab: Lab) {
  const primary = await lab.start(ARGS.split(" "));
  const id = await primary.call("CLUSTER", "MYID");
  await primary.call("CLUSTER", "ADDSLOTSRANGE", 0, 16_383);
  const servers = [primary];
  while (servers.length <= REPLICAS) {
    const replica = await lab.start(ARGS.split(" "), { underTest: false });
    await replica.call("CLUSTER", "MEET", "127.0.0.1", primary.port);
    await until(async () => (await replica.client.call("CLUSTER", "REPLICATE", id)) === "OK");
    await until(async () => (await replica.client.info("replication")).master_link_status === "up");
    servers.push(replica);
  }
  await until(async () => (await primary.call("CLUSTER", "INFO")).includes("state:ok"));
  return servers;
}

/** redis-benchmark cannot end a pipeline with WAIT, so one small client drives every case. */
async function writesPerSecond(primary: BenchServer, requests: number, waits: boolean) {
  const batches = Array.from({ length: DISTINCT_BATCHES }, (_, batch) => {
    const commands = Array.from({ length: PIPELINE }, (_, at) => {
      const index = ((batch * PIPELINE + at) * 7919) % KEYS;
      return Buffer.from(encodeCommand(["SET", numbered("key", index), valueFor(index)]));
    });
    return Buffer.concat([...commands, ...(waits ? [encodeCommand(["WAIT", REPLICAS, 0])] : [])]);
  });
  const expected = "+OK\r\n".repeat(PIPELINE) + (waits ? `:${REPLICAS}\r\n` : "");
  let batchesLeft = requests / PIPELINE;
  const drive = async () => {
    const socket = connect(primary.port, "127.0.0.1").setNoDelay().setEncoding("latin1");
    const next = () =>
      batchesLeft-- > 0 ? socket.write(batches[batchesLeft % DISTINCT_BATCHES]) : socket.end();
    let replies = "";
    socket.on("connect", next).on("data", (text) => {
      replies += text;
      if (!expected.startsWith(replies)) socket.destroy(new Error(`unexpected ${replies}`));
      else if (replies === expected) {
        replies = "";
        next();
      }
    });
    await once(socket, "close");
    if (batchesLeft > 0) throw new Error("the server closed a connection");
  };
  const elapsedMs = await timed(async () => {
    await Promise.all(Array.from({ length: CLIENTS }, drive));
    // Work that the replicas have put off belongs to this run.
    await primary.call("SET", "marker", 1);
    await primary.call("WAIT", REPLICAS, 0);
  });
  return (requests / elapsedMs) * 1000;
}

export const replicated = scenario({
  rows: {
    plain: { title: "Pipelined SET with two replicas: Async", unit: "k/s" },
    safe: { title: "The same: Replicated, or Redis with WAIT", unit: "k/s" },
    cost: { title: "Throughput that this gives up", unit: "%", maxValue: 40 },
  },
  async measure(lab) {
    const servers = await formShard(lab);
    const [primary] = servers;
    const rate = async (waits: boolean) => {
      // The replicas compile on the client's core. If that ran on, it would slow the first case alone.
      for (let warmUp = 0; warmUp < 2; warmUp++) {
        await writesPerSecond(primary, REQUESTS / 2, waits);
        for (const server of servers) await server.settle();
      }
      return (await writesPerSecond(primary, REQUESTS, waits)) / 1000;
    };
    const plain = await rate(false);
    if (lab.subject === "shoal") {
      for (const server of servers)
        await server.call("CONFIG", "SET", "shoal-durability", "replicated");
      const inSync = async () => (await primary.client.info("shoal")).shoal_in_sync_replicas;
      await until(async () => Number(await inSync()) === REPLICAS);
    }
    const safe = await rate(lab.subject === "redis");
    return { plain, safe, cost: 100 * (1 - safe / plain) };
  },
});
