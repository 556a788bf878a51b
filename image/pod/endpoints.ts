import type { Connection, Listener } from "../host/host.ts";
import type { Part } from "../server/part.ts";
import type { Server } from "../server/server.ts";
import { answerOneRequest, type Response } from "./http.ts";
import { METRICS_TYPE } from "./metrics/exposition.ts";
import { scrape } from "./metrics/scrape.ts";

/** The probes and the metrics, on `shoal-http-port`. */
export class Endpoints implements Part {
  readonly #server: Server;
  #listeners: Listener[] = [];

  constructor(server: Server) {
    this.#server = server;
    server.config.onChange(["shoal-http-port", "bind"], () => this.start());
  }

  async start(): Promise<void> {
    const { listeners, settings } = this.#server;
    const port = settings["shoal-http-port"];
    this.stop();
    if (port !== 0) this.#listeners = await listeners.open(port, undefined, this.#accept);
  }

  stop(): void {
    for (const listener of this.#listeners.splice(0)) listener.close();
  }

  readonly #accept = (connection: Connection): void =>
    answerOneRequest(connection, this.#server.host.clock, (path) => this.#respond(path));

  #respond(path: string): Response {
    switch (path) {
      case "/livez":
        return { status: 200, body: "alive\n" };
      case "/readyz": {
        const reason = this.#server.notReadyReason;
        if (reason === undefined) return { status: 200, body: "ready\n" };
        return { status: 503, body: `not ready: ${reason}\n` };
      }
      case "/metrics":
        return { status: 200, type: METRICS_TYPE, body: scrape(this.#server) };
      default:
        return { status: 404, body: "This port serves /livez, /readyz and /metrics.\n" };
    }
  }
}
