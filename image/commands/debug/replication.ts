import { NO_SLOT } from "../../protocol/slots.ts";
import type { DebugActions } from "./action.ts";

export const replicationActions: DebugActions = {
  "change-repl-id": {
    summary: "Starts a new replication history, so that the next sync is a full one.",
    arity: 2,
    run({ reply, server }) {
      server.replication.history.restart();
      reply.ok();
    },
  },
  replicate: {
    summary: "Sends a command to the replicas without running it.",
    syntax: "command [argument ...]",
    arity: -3,
    run({ args, db, reply, server }) {
      server.effects.add(db.index, NO_SLOT, args.rest(2), "replicas");
      reply.ok();
    },
  },
};
