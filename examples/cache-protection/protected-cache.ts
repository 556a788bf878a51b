import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Redis } from "ioredis";

/** The slow store behind the cache. */
export interface Origin {
  ids(): Promise<string[]>;
  load(id: string): Promise<string | null>;
}

export interface CacheOptions {
  /** Starts every key. */
  readonly name: string;
  readonly ttlSeconds: number;
  /** How long a loader that has died can hold the others up. Longer than a load takes. */
  readonly lockMs: number;
}

const FALSE_POSITIVE_RATE = 0.001;
const FILTER_BATCH = 1000;
/** An ID that the filter let through and the origin lacks is remembered for this long. */
const ABSENCE_SECONDS = 30;
const RETRY_MS = 20;

/** Stores what was loaded, if anything, and frees the lock; but only if the lock is still ours. */
const RELEASE = `
  if redis.call('GET', KEYS[1]) ~= ARGV[1] then return 0 end
  if ARGV[2] then redis.call('SET', KEYS[2], ARGV[2], 'EX', ARGV[3]) end
  return redis.call('DEL', KEYS[1])
`;

/** A read-through cache that shields its origin. The server's TTL jitter does the third part. */
export class ProtectedCache {
  readonly #redis: Redis;
  readonly #origin: Origin;
  readonly #options: CacheOptions;
  readonly #filterKey: string;

  constructor(redis: Redis, origin: Origin, options: CacheOptions) {
    this.#redis = redis;
    this.#origin = origin;
    this.#options = options;
    this.#filterKey = `{${options.name}}:ids`;
  }

  /** Builds the filter aside, since readers would take a half-built one as proof of absence. */
  async buildFilter(): Promise<void> {
    const ids = await this.#origin.ids();
    const draft = `${this.#filterKey}:${randomUUID()}`;
    await this.#redis.call("BF.RESERVE", draft, FALSE_POSITIVE_RATE, 2 * ids.length + 1);
    for (let at = 0; at < ids.length; at += FILTER_BATCH) {
      const batch = ids.slice(at, at + FILTER_BATCH);
      await this.#redis.call("BF.INSERT", draft, "NOCREATE", "ITEMS", ...batch);
    }
    await this.#redis.rename(draft, this.#filterKey);
  }

  /** Call it once a new ID is in the origin, and not while `buildFilter` runs. */
  async announce(id: string): Promise<void> {
    try {
      // Without NOCREATE, a lost filter would come back knowing this ID alone.
      await this.#redis.call("BF.INSERT", this.#filterKey, "NOCREATE", "ITEMS", id);
    } catch (error) {
      if ((error as Error).message !== "ERR not found") throw error;
    }
    await this.#redis.del(this.keyOf(id));
  }

  async get(id: string): Promise<string | null> {
    const key = this.keyOf(id);
    for (;;) {
      const cached = await this.#redis.get(key);
      if (cached !== null) return JSON.parse(cached);
      if (!(await this.#mayExist(id))) return null;
      const token = randomUUID();
      if (await this.#redis.set(`${key}:lock`, token, "PX", this.#options.lockMs, "NX")) {
        return this.#fill(id, token);
      }
      await sleep(RETRY_MS * (1 + Math.random()));
    }
  }

  /** The braces keep a value and its lock in one slot of a cluster. */
  keyOf(id: string): string {
    return `{${this.#options.name}:${id}}`;
  }

  /** A filter that was evicted says no to everything, so then every ID is let through. */
  async #mayExist(id: string): Promise<boolean> {
    const [known, hasFilter] = await Promise.all([
      this.#redis.call("BF.EXISTS", this.#filterKey, id),
      this.#redis.exists(this.#filterKey),
    ]);
    return Boolean(known) || hasFilter === 0;
  }

  async #fill(id: string, token: string): Promise<string | null> {
    const key = this.keyOf(id);
    let loaded: string | null | undefined;
    try {
      // The last holder may have filled it between our miss and our lock.
      const cached = await this.#redis.get(key);
      return cached === null ? (loaded = await this.#origin.load(id)) : JSON.parse(cached);
    } finally {
      const seconds = loaded === null ? ABSENCE_SECONDS : this.#options.ttlSeconds;
      const stored = loaded === undefined ? [] : [JSON.stringify(loaded), seconds];
      await this.#redis.eval(RELEASE, 2, `${key}:lock`, key, token, ...stored);
    }
  }
}
