import { CommandError, syntaxError } from "../../protocol/errors.ts";
import type { Call } from "../../server/call.ts";
import type { Client } from "../../server/client.ts";
import { ADMIN_WITH_SENTINEL as flags } from "../support/management-flags.ts";
import { tooManyArguments } from "../support/too-many-arguments.ts";
import type { CommandDefinition } from "../table/command.ts";

type Filter = (client: Client) => boolean;

const PAUSE_PURPOSE = "client";

/** The CLIENT subcommands that reach beyond the caller's own connection. */
export const otherClients: Record<string, CommandDefinition> = {
  list: {
    summary: "Describes the connections.",
    syntax: "[TYPE NORMAL | MASTER | REPLICA | PUBSUB] [ID id [id ...]]",
    arity: -2,
    flags,
    tips: ["nondeterministic_output"],
    run(call) {
      const lines = listed(call).map((client) => `${call.server.diagnostics.describe(client)}\n`);
      call.reply.verbatim(lines.join(""));
    },
  },
  kill: {
    summary: "Closes the connections that match every filter.",
    syntax:
      "address | [ID id] [TYPE type] [USER name] [ADDR address] [LADDR address] [SKIPME YES | NO]",
    arity: -3,
    flags,
    run(call) {
      const { args, client: caller, reply, server } = call;
      const filters: Filter[] =
        args.count === 3 ? [({ address }) => address === args.text(2)] : killFilters(call);
      const victims = [...server.clients.all.values()].filter((client) =>
        filters.every((matches) => matches(client)),
      );
      if (args.count > 3) reply.integer(victims.length);
      else if (victims.length > 0) reply.ok();
      else throw new CommandError("ERR No such client");
      for (const client of victims) {
        if (client === caller) server.clients.closeAfterReply(client);
        else server.clients.close(client);
      }
    },
  },
  unblock: {
    summary: "Ends another connection's blocking command.",
    syntax: "id [TIMEOUT | ERROR]",
    arity: -3,
    flags,
    run({ args, reply, server }) {
      if (args.count > 4) throw tooManyArguments(args);
      if (args.count === 4 && !args.is(3, "timeout") && !args.is(3, "error")) {
        throw new CommandError("ERR CLIENT UNBLOCK reason should be TIMEOUT or ERROR");
      }
      const target = server.clients.all.get(args.integer(2));
      if (target?.wait?.reason !== "keys" && target?.wait?.reason !== "replicas")
        return reply.flag(false);
      if (args.is(3, "error"))
        server.blocking.abort(target, "UNBLOCKED client unblocked via CLIENT UNBLOCK");
      else server.blocking.timeOut(target);
      reply.flag(true);
    },
  },
  pause: {
    summary: "Holds back all commands, or only writes, for some milliseconds.",
    syntax: "milliseconds [WRITE | ALL]",
    arity: -3,
    flags,
    run({ args, reply, server }) {
      if (args.count > 4) throw tooManyArguments(args);
      if (args.count === 4 && !args.is(3, "write") && !args.is(3, "all")) {
        throw new CommandError("ERR CLIENT PAUSE mode must be WRITE or ALL");
      }
      const durationMs = args.integer(2, "ERR timeout is not an integer or out of range");
      if (durationMs < 0) throw new CommandError("ERR timeout is negative");
      server.pause.begin(PAUSE_PURPOSE, args.is(3, "write") ? "writes" : "all", durationMs);
      reply.ok();
    },
  },
  unpause: {
    summary: "Ends a CLIENT PAUSE.",
    arity: 2,
    flags,
    run({ reply, server }) {
      server.pause.end(PAUSE_PURPOSE);
      reply.ok();
    },
  },
};

function listed({ args, server: { clients } }: Call): Client[] {
  if (args.count === 2) return [...clients.all.values()];
  if (args.count === 4 && args.is(2, "type"))
    return [...clients.all.values()].filter(ofType(args.text(3)));
  if (args.count < 4 || !args.is(2, "id")) throw syntaxError;
  return args
    .rest(3)
    .flatMap((_, index) => clients.all.get(args.integer(3 + index, "ERR Invalid client ID")) ?? []);
}

function killFilters(call: Call): Filter[] {
  const { args } = call;
  const filters = new Map<string, Filter>([["skipme", (client) => client !== call.client]]);
  for (let index = 2; index < args.count; index += 2) {
    if (index + 1 === args.count) throw syntaxError;
    filters.set(args.keyword(index), killFilter(call, index));
  }
  return [...filters.values()];
}

function killFilter({ args, client: caller, server }: Call, index: number): Filter {
  const value = args.text(index + 1);
  switch (args.keyword(index)) {
    case "id": {
      const id = args.integerBetween(
        index + 1,
        1,
        Infinity,
        "ERR client-id should be greater than 0",
      );
      return (client) => client.id === id;
    }
    case "type":
      return ofType(value);
    case "addr":
      return (client) => client.address === value;
    case "laddr":
      return (client) => server.diagnostics.localAddressOf(client) === value;
    case "user": {
      const user = server.access.users.named(value);
      if (user === undefined) throw new CommandError(`ERR No such user '${value}'`);
      return (client) => client.user === user && !client.isTrusted;
    }
    case "skipme":
      if (!/^(yes|no)$/i.test(value)) throw syntaxError;
      return (client) => client !== caller || args.is(index + 1, "no");
    default:
      throw syntaxError;
  }
}

function ofType(name: string): Filter {
  const type = name.toLowerCase().replace(/^replica$/, "slave");
  if (!["normal", "master", "slave", "pubsub"].includes(type))
    throw new CommandError(`ERR Unknown client type '${name}'`);
  return (client) => (client.role === "primary" ? "master" : client.outputClass) === type;
}
