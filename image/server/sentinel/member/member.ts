import type { Part } from "../../part.ts";
import type { Server } from "../../server.ts";

export class GroupMember implements Part {
  readonly server: Server;
  readonly info = {};

  constructor(server: Server) {
    this.server = server;
  }
}
