import type { DebugActions } from "./action.ts";

export const scriptingActions: DebugActions = {
  "set-disable-deny-scripts": {
    summary: "Lets scripts call the commands that they otherwise may not.",
    syntax: "0 | 1",
    arity: 3,
    run({ args, reply, server }) {
      server.scripting.allowsEveryCommand = args.integer(2) !== 0;
      reply.ok();
    },
  },
};
