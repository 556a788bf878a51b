import type { Connection } from "../../host/host.ts";
import { User } from "./user.ts";
import type { Refusal } from "../admission.ts";
import type { Call } from "../call.ts";
import type { Part } from "../part.ts";
import type { Server } from "../server.ts";

export class Access implements Part {
  readonly server: Server;
  readonly info = {};

  constructor(server: Server) {
    this.server = server;
  }

  readonly defaultUser = new User("default");
  /** Whether a new connection is the default user without AUTH. */
  isOpen = true;

  connectionRefusal(_connection: Connection): string | undefined {
    return undefined;
  }

  /** Permissions may have changed since the command was queued. */
  refusalInTransaction(_call: Call): string | undefined {
    return undefined;
  }

  refusal(_call: Call): Refusal {
    return undefined;
  }
}
