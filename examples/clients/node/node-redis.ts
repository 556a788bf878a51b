// node-redis, writing and reading numbered keys until it is stopped. See docs/clients.md.
import { setTimeout as sleep } from "node:timers/promises";
import { createCluster, createSentinel } from "redis";
import type { RedisClusterType, RedisSentinelType } from "redis";

const { REDIS_MODE, REDIS_HOST, REDIS_PORT, REDIS_PASSWORD: password } = process.env;
const service = { host: REDIS_HOST!, port: Number(REDIS_PORT) };

function connectToCluster(): Promise<RedisClusterType> {
  return createCluster({
    rootNodes: [{ socket: service }],
    // Only `defaults` reach the nodes that the client discovers.
    defaults: { password },
    // A pod that is replaced has a new address, so look it up soon.
    topologyRefreshOnReconnectionAttemptStrategy: 1000,
  })
    .on("error", report)
    .connect();
}

function connectThroughSentinels(): Promise<RedisSentinelType> {
  return createSentinel({
    name: "mymaster",
    sentinelRootNodes: [service],
    sentinelClientOptions: { password },
    nodeClientOptions: { password },
    // Catches up with an announcement that was missed.
    scanInterval: 5000,
  })
    .on("error", report)
    .connect();
}

function report(error: Error): void {
  console.error(`connection: ${String(error)}`);
}

const client = await (REDIS_MODE === "Sentinel" ? connectThroughSentinels() : connectToCluster());

for (let number = 0; ; number++) {
  const key = `node-redis:${number}`;
  try {
    await client.set(key, number);
    console.log("wrote", key);
    console.log("read", key, await client.get(key));
  } catch (error) {
    console.log("failed", key, String(error));
  }
  await sleep(50);
}
