import type { Part } from "./part.ts";
import type { Server } from "./server.ts";

export class Shutdown implements Part {
  readonly server: Server;
  readonly info = {};
  /**
   * How a primary gives its role away on SIGTERM, under `shoal-handover-on-shutdown`. It settles
   * once we are a replica or it has given up; after `timeoutMs` the shutdown goes on regardless.
   */
  handOver: ((timeoutMs: number) => Promise<void>) | undefined;

  constructor(server: Server) {
    this.server = server;
  }

  onSignal(signal: "SIGTERM" | "SIGINT"): void {
    this.server.log.warning(`Received ${signal} scheduling shutdown...`);
    this.server.exit(0);
  }
}
