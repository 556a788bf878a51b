import { CommandError } from "../protocol/errors.ts";
import type { DebugAction } from "./debug/action.ts";
import { clientsActions } from "./debug/clients.ts";
import { clusterActions } from "./debug/cluster.ts";
import { dataActions } from "./debug/data.ts";
import { persistenceActions } from "./debug/persistence.ts";
import { replicationActions } from "./debug/replication.ts";
import { scriptingActions } from "./debug/scripting.ts";
import { serverActions } from "./debug/server.ts";
import { command } from "./table/command.ts";

const help: DebugAction = {
  summary: "Lists the subcommands.",
  arity: 2,
  run({ reply }) {
    reply.array(1 + actions.size * 2);
    reply.status("DEBUG <subcommand> [<arg> [value] [opt] ...]. Subcommands are:");
    for (const [name, { syntax = "", summary }] of actions) {
      reply.status(`${name.toUpperCase()} ${syntax}`.trimEnd());
      reply.status(`    ${summary}`);
    }
  },
};

const actions = new Map<string, DebugAction>(
  Object.entries({
    ...serverActions,
    ...dataActions,
    ...clientsActions,
    ...scriptingActions,
    ...persistenceActions,
    ...replicationActions,
    ...clusterActions,
    help,
  }),
);

export const debug = command({
  summary: "Inspects and disturbs the server, for tests.",
  arity: -2,
  flags: ["admin", "noscript", "loading", "stale", "protected"],
  run(call) {
    const { args } = call;
    const action = actions.get(args.keyword(1));
    if (action && (action.arity > 0 ? args.count === action.arity : args.count >= -action.arity)) {
      return action.run(call);
    }
    throw new CommandError(
      `ERR unknown subcommand or wrong number of arguments for '${args.text(1).slice(0, 128)}'. Try DEBUG HELP.`,
    );
  },
});
