import type { Client } from "../client.ts";
import type { Server } from "../server.ts";

/** The clients in WAIT. */
export class Waits {
  readonly #server: Server;
  /** With the number of replicas that each wants. */
  readonly #waiting = new Map<Client, { readonly offset: number; readonly wanted: number }>();

  constructor(server: Server) {
    this.#server = server;
  }

  add(client: Client, wanted: number, timeoutMs: number): void {
    const { blocking, replication } = this.#server;
    const offset = client.writeOffset;
    this.#waiting.set(client, { offset, wanted });
    blocking.suspend(client, {
      reason: "replicas",
      timeoutMs,
      timedOut: () => client.reply.integer(replication.downstream.countAt(offset)),
      ended: () => this.#waiting.delete(client),
    });
    replication.requestAcksSoon();
  }

  readonly serve = (): void => {
    const { blocking, replication } = this.#server;
    for (const [client, { offset, wanted }] of this.#waiting) {
      if (replication.downstream.countAt(offset) >= wanted) blocking.timeOut(client);
    }
  };
}
