import { CommandError, syntaxError } from "../../protocol/errors.ts";
import { ADMIN_WITH_SENTINEL } from "../support/management-flags.ts";
import { command } from "../table/command.ts";

const MODIFIERS = ["save", "nosave", "now", "force"] as const;

export const shutdown = command({
  summary: "Lets the replicas catch up, stores the data, and stops the server.",
  syntax: "[NOSAVE | SAVE] [NOW] [FORCE] | ABORT",
  arity: -1,
  flags: [...ADMIN_WITH_SENTINEL, "no_multi", "allow_busy"],
  run({ args, client, reply, server }) {
    const words = new Set(args.texts(1).map((word) => word.toLowerCase()));
    if (words.size === 1 && words.has("abort")) {
      if (!server.shutdown.abort()) throw new CommandError("ERR No shutdown in progress.");
      return reply.ok();
    }
    const modifiers = MODIFIERS.filter((modifier) => words.has(modifier));
    if (modifiers.length < words.size || (words.has("save") && words.has("nosave"))) {
      throw syntaxError;
    }
    const { busyError } = server.dispatcher;
    if (busyError !== undefined && !words.has("nosave")) throw new CommandError(busyError);
    server.shutdown.request(client, modifiers);
  },
});
