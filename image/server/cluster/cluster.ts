import type { Refusal } from "../admission.ts";
import type { Call } from "../call.ts";
import type { Part } from "../part.ts";
import type { Server } from "../server.ts";

export class Cluster implements Part {
  readonly server: Server;
  readonly info = {};

  constructor(server: Server) {
    this.server = server;
  }

  refusal(_call: Call): Refusal {
    return undefined;
  }
}
