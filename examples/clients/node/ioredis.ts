// ioredis, writing and reading numbered keys until it is stopped. See docs/clients.md.
import { setTimeout as sleep } from "node:timers/promises";
import { Cluster, Redis } from "ioredis";

const { REDIS_MODE, REDIS_HOST, REDIS_PORT, REDIS_PASSWORD: password } = process.env;
const service = { host: REDIS_HOST!, port: Number(REDIS_PORT) };
const commandTimeout = 30_000;

function connectToCluster(): Cluster {
  return new Cluster([service], {
    redisOptions: { password, commandTimeout },
    // A primary that has gone silent sends no redirect, so ask who has the slots.
    slotsRefreshInterval: 5000,
    slotsRefreshTimeout: 5000,
    retryDelayOnFailover: 500,
    retryDelayOnClusterDown: 500,
  });
}

function connectThroughSentinels(): Redis {
  return new Redis({
    name: "mymaster",
    sentinels: [service],
    sentinelPassword: password,
    sentinelCommandTimeout: 5000,
    // Follows the Sentinels' announcements, without waiting for the connection to break.
    failoverDetector: true,
    password,
    commandTimeout,
  });
}

const client = REDIS_MODE === "Sentinel" ? connectThroughSentinels() : connectToCluster();
client.on("error", (error) => console.error(`connection: ${String(error)}`));

for (let number = 0; ; number++) {
  const key = `ioredis:${number}`;
  try {
    await client.set(key, number);
    console.log("wrote", key);
    console.log("read", key, await client.get(key));
  } catch (error) {
    console.log("failed", key, String(error));
  }
  await sleep(50);
}
