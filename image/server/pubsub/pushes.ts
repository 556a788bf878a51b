import { Reply } from "../../protocol/reply.ts";
import type { Client } from "../client.ts";
import type { Server } from "../server.ts";

/** Output that a client did not ask for. It never lands in the middle of one of its replies. */
export class Pushes {
  readonly #server: Server;
  readonly #deferred = new Map<Client, Reply>();

  constructor(server: Server) {
    this.#server = server;
  }

  /** Where to write a push for this client. The sending is taken care of. */
  to(client: Client): Reply {
    const { dispatcher, hooks, output } = this.#server;
    output.schedule(client);
    if (client !== dispatcher.current?.client && client !== dispatcher.unfinished?.client) {
      client.reply.limitBytes = output.replyLimit(client);
      return client.reply;
    }
    const deferred = this.#deferred.get(client) ?? new Reply();
    deferred.protocol = client.reply.protocol;
    this.#deferred.set(client, deferred);
    hooks.requestDone.add(this.#release);
    return deferred;
  }

  readonly #release = (client: Client): void => {
    const deferred = this.#deferred.get(client);
    if (deferred === undefined) return;
    client.reply.appendBytes(deferred.bytes, 0, deferred.length);
    this.#deferred.delete(client);
    if (this.#deferred.size === 0) this.#server.hooks.requestDone.remove(this.#release);
  };
}
