import { CommandError, messageOf, syntaxError } from "../protocol/errors.ts";
import { command } from "./table/command.ts";

const flags = ["admin", "noscript", "loading", "stale"] as const;

export const config = command({
  summary: "Reads and changes settings.",
  arity: -2,
  subcommands: {
    get: {
      summary: "Returns the settings whose names match the patterns.",
      syntax: "pattern [pattern ...]",
      arity: -3,
      flags,
      run({ args, reply, server }) {
        reply.value(server.config.matching(args.texts(2)));
      },
    },
    set: {
      summary: "Changes settings, all of them or none.",
      syntax: "name value [name value ...]",
      arity: -4,
      flags,
      run({ args, reply, server }) {
        if (args.count % 2 !== 0) throw syntaxError;
        const fail = (error: unknown): never => {
          throw new CommandError(`ERR CONFIG SET failed - ${messageOf(error)}`);
        };
        try {
          const pending = server.config.changeFromText(args.texts(2));
          return pending === undefined ? reply.ok() : pending.then(() => reply.ok(), fail);
        } catch (error) {
          return fail(error);
        }
      },
    },
    resetstat: {
      summary: "Sets the statistics back to zero.",
      arity: 2,
      flags,
      run({ reply, server }) {
        for (const part of server.parts) part.resetStats?.();
        reply.ok();
      },
    },
  },
});
