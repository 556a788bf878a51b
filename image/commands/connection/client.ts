import { CommandError, syntaxError } from "../../protocol/errors.ts";
import {
  ADMIN_WITH_SENTINEL,
  MANAGEMENT_WITH_SENTINEL as flags,
} from "../support/management-flags.ts";
import { command } from "../table/command.ts";
import { clientName } from "./names.ts";
import { otherClients } from "./other-clients.ts";
import { trackingSubcommands } from "./tracking.ts";

export const client = command({
  summary: "Inspects and manages connections.",
  arity: -2,
  flags: ["sentinel"],
  subcommands: {
    id: {
      summary: "Returns the connection's id.",
      arity: 2,
      flags,
      run: ({ client, reply }) => reply.integer(client.id),
    },
    info: {
      summary: "Describes the connection.",
      arity: 2,
      flags,
      tips: ["nondeterministic_output"],
      run: ({ client, reply, server }) =>
        reply.verbatim(`${server.diagnostics.describe(client)}\n`),
    },
    getname: {
      summary: "Returns the connection's name.",
      arity: 2,
      flags,
      run: ({ client, reply }) => reply.value(client.name || null),
    },
    setname: {
      summary: "Names the connection.",
      syntax: "name",
      arity: 3,
      flags,
      run({ args, client, reply }) {
        client.name = clientName(args.text(2));
        reply.ok();
      },
    },
    setinfo: {
      summary: "Records the name or version of the client's library.",
      syntax: "LIB-NAME name | LIB-VER version",
      arity: 4,
      flags,
      run({ args, client, reply }) {
        if (args.is(2, "lib-name")) client.libraryName = clientName(args.text(3), "lib-name");
        else if (args.is(2, "lib-ver")) client.libraryVersion = clientName(args.text(3), "lib-ver");
        else throw new CommandError(`ERR Unrecognized option '${args.text(2)}'`);
        reply.ok();
      },
    },
    reply: {
      summary: "Turns replies on or off, or skips the next one.",
      syntax: "ON | OFF | SKIP",
      arity: 3,
      flags,
      run({ args, client, reply }) {
        if (args.is(2, "on")) client.replyMode = "on";
        else if (args.is(2, "off")) client.replyMode = "off";
        else if (!args.is(2, "skip")) throw syntaxError;
        else if (client.replyMode !== "off") client.replyMode = "skip-next";
        reply.ok();
      },
    },
    "no-evict": {
      summary: "Exempts the connection from maxmemory-clients.",
      syntax: "ON | OFF",
      arity: 3,
      flags: ADMIN_WITH_SENTINEL,
      run({ args, client, reply }) {
        if (!args.is(2, "on") && !args.is(2, "off")) throw syntaxError;
        client.isEvictable = args.is(2, "off");
        reply.ok();
      },
    },
    ...otherClients,
    ...trackingSubcommands,
  },
});
