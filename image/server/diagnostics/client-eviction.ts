import type { Call } from "../call.ts";
import type { Client } from "../client.ts";
import type { Server } from "../server.ts";
import { describeClient, memoryOfClient } from "./client-description.ts";

/** A lower limit would close even the client that comes to raise it. */
const MIN_LIMIT_BYTES = 128 * 1024;

/** Enforces `maxmemory-clients`, by closing the clients that hold the most. */
export class ClientEviction {
  readonly #server: Server;
  /** Each client's memory when it was last active. Their sum only says when to look closely. */
  readonly #lastSeen = new Map<Client, number>();
  #total = 0;

  constructor(server: Server) {
    this.#server = server;
    server.hooks.clientClosed.add((client) => {
      this.#total -= this.#lastSeen.get(client) ?? 0;
      this.#lastSeen.delete(client);
    });
    server.config.onChange(["maxmemory-clients", "maxmemory"], () => this.#followLimit());
    this.#followLimit();
  }

  /** Measures the clients that were active in this turn, once their sockets have taken what they can. */
  check(active: readonly Client[]): void {
    if (this.#server.settings["maxmemory-clients"] === 0) return;
    void Promise.resolve().then(() => {
      for (const client of active) this.#measure(client);
      if (this.#total > this.#limit) this.#evict();
    });
  }

  #followLimit(): void {
    const { hooks } = this.#server;
    if (this.#limit === Infinity) return hooks.requestDone.remove(this.#checkRequest);
    hooks.requestDone.add(this.#checkRequest);
    this.#evict();
  }

  /** A request's own bytes count too, and by the end of the turn they are gone. */
  readonly #checkRequest = (client: Client, call: Call | undefined): void => {
    this.#measure(client, call?.args.byteLength);
    if (this.#total > this.#limit) this.#evict(client);
  };

  get #limit(): number {
    const { "maxmemory-clients": limit, maxmemory } = this.#server.settings;
    const bytes = limit < 0 ? (maxmemory * -limit) / 100 : limit;
    return bytes === 0 ? Infinity : Math.max(bytes, MIN_LIMIT_BYTES);
  }

  #measure(client: Client, requestBytes = 0): void {
    if (client.state === "closed") return;
    const counts = client.isEvictable && client.role === "normal";
    const bytes = counts ? memoryOfClient(this.#server, client) + requestBytes : 0;
    this.#total += bytes - (this.#lastSeen.get(client) ?? 0);
    this.#lastSeen.set(client, bytes);
  }

  #evict(justMeasured?: Client): void {
    const { clients, log, output, stats } = this.#server;
    for (const client of clients.all.values()) {
      // One that is past its own limit goes anyway, and must not cost another its connection.
      output.enforceLimits(client);
      if (client !== justMeasured) this.#measure(client);
    }
    if (this.#total <= this.#limit) return;
    for (const [client] of [...this.#lastSeen].toSorted(([, a], [, b]) => b - a)) {
      if (this.#total <= this.#limit) return;
      log.notice(`Evicting client: ${describeClient(this.#server, client)}`);
      stats.evictedClients++;
      clients.close(client);
    }
  }
}
