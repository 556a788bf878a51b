import { Slice } from "../../protocol/slice.ts";
import type { Database } from "../../store/database.ts";
import type { Client } from "../client.ts";
import type { Server } from "../server.ts";

const KEYS_PER_TICK = 1000;

/**
 * Expires the keys that clients wrote to a writable replica, of which the primary knows nothing.
 * The primary's own keys wait for its word, since it may yet renew them.
 */
export class LocalExpiry {
  readonly #server: Server;
  readonly #keys = new Map<Database, Set<string>>();

  constructor(server: Server) {
    this.#server = server;
    server.config.onChange(["replica-read-only"], this.followRole);
    server.hooks.keysReplaced.add((cause) => {
      if (cause === "load") this.#keys.clear();
    });
  }

  readonly followRole = (): void => {
    const { hooks, replication, settings } = this.#server;
    if (!replication.isReplica) this.#keys.clear();
    if (replication.isReplica && !settings["replica-read-only"]) hooks.keyChanged.add(this.#note);
    else hooks.keyChanged.remove(this.#note);
  };

  /** Looks at the keys that have waited longest. */
  sweep(): void {
    if (!this.#server.expiry.isEnabled || this.#server.pause.holdsWrites) return;
    for (const [db, keys] of this.#keys) {
      for (const key of keys.values().take(KEYS_PER_TICK).toArray()) {
        const entry = db.keyspace.find(Slice.of(key));
        keys.delete(key);
        if (entry === undefined || !entry.expires) continue;
        if (db.hasExpired(entry)) db.expire(entry);
        else keys.add(key);
      }
    }
  }

  readonly #note = (db: Database, key: Slice, client: Client | undefined): void => {
    const keys = this.#keys.get(db) ?? new Set();
    this.#keys.set(db, keys);
    if (client?.isTrusted === false && db.keyspace.find(key)?.expires) keys.add(key.text());
    else if (keys.size > 0) keys.delete(key.text());
  };
}
