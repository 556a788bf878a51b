/** `node examples/cache-protection/main.ts redis://127.0.0.1:6379`; see docs/cache-protection.md. */
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { Redis } from "ioredis";
import { type Origin, ProtectedCache } from "./protected-cache.ts";

const url = process.argv[2];
if (url === undefined) {
  console.error("Give the server's URL, such as redis://127.0.0.1:6379");
  process.exit(2);
}

const products = new Map(Array.from({ length: 50 }, (_, n) => [String(n), `product ${n}`]));
let queries = 0;
const database: Origin = {
  ids: async () => [...products.keys()],
  async load(id): Promise<string | null> {
    queries++;
    await sleep(50);
    return products.get(id) ?? null;
  },
};

const redis = new Redis(url, { retryStrategy: () => null });
const name = `example-${randomUUID()}`;
const cache = new ProtectedCache(redis, database, { name, ttlSeconds: 600, lockMs: 60_000 });
await cache.buildFilter();

const madeUp = Array.from({ length: 1000 }, (_, n) => `made-up-${n}`);
console.log(
  `Penetration: 1000 reads of made-up IDs, database queries: ${await queriesFor(madeUp)}`,
);

const hot = Array.from({ length: 200 }, () => "7");
console.log(`Stampede: 200 reads of one cold key, database queries: ${await queriesFor(hot)}`);

const ids = await database.ids();
await queriesFor(ids);
const ttls = await Promise.all(ids.map((id) => redis.ttl(cache.keyOf(id))));
console.log(
  `Avalanche: 50 keys cached for 600 s expire in ${Math.min(...ttls)} to ${Math.max(...ttls)} s`,
);

await redis.del(`{${name}}:ids`, ...ids.map((id) => cache.keyOf(id)));
redis.disconnect();

async function queriesFor(wanted: readonly string[]): Promise<number> {
  const before = queries;
  await Promise.all(wanted.map((id) => cache.get(id)));
  return queries - before;
}
