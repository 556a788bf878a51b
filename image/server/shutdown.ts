import type { Part } from "./part.ts";
import type { Server } from "./server.ts";

export class Shutdown implements Part {
  readonly server: Server;
  readonly info = {};

  constructor(server: Server) {
    this.server = server;
  }

  onSignal(signal: "SIGTERM" | "SIGINT"): void {
    this.server.log.warning(`Received ${signal} scheduling shutdown...`);
    this.server.exit(0);
  }
}
