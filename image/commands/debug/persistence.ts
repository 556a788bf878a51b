import { CommandError, messageOf } from "../../protocol/errors.ts";
import type { DebugActions } from "./action.ts";

const RELOAD_OPTIONS = new Set(["merge", "noflush", "nosave"]);

export const persistenceActions: DebugActions = {
  reload: {
    summary: "Saves the RDB file and loads it again.",
    syntax: "[MERGE] [NOFLUSH] [NOSAVE]",
    arity: -2,
    async run({ args, reply, server: { log, persistence } }) {
      const options = new Set(args.texts(2).map((option) => option.toLowerCase()));
      if ([...options].some((option) => !RELOAD_OPTIONS.has(option))) {
        throw new CommandError(
          "ERR DEBUG RELOAD only supports the MERGE, NOFLUSH and NOSAVE options.",
        );
      }
      try {
        if (!options.has("nosave")) persistence.saves.now();
        await persistence.reloadRdb({
          flushes: !options.has("noflush"),
          replacesKeys: options.has("merge"),
        });
      } catch (error) {
        throw new CommandError(`ERR Error trying to load the RDB dump: ${messageOf(error)}`);
      }
      log.warning("DB reloaded by DEBUG RELOAD");
      reply.ok();
    },
  },
  loadaof: {
    summary: "Replaces the data with what the AOF holds.",
    arity: 2,
    async run({ reply, server: { dispatcher, log, persistence } }) {
      dispatcher.declareBusy("LOADING Redis is loading the dataset in memory");
      await persistence.reloadAof();
      log.warning("Append Only File loaded by DEBUG LOADAOF");
      reply.ok();
    },
  },
  "aof-flush-sleep": {
    summary: "Stops the server for a while before each write to the AOF.",
    syntax: "microseconds",
    arity: 3,
    run({ args, reply, server }) {
      server.persistence.aof.log.flushSleepMs = args.nonNegative(2) / 1000;
      reply.ok();
    },
  },
  "set-skip-checksum-validation": {
    summary: "Has RESTORE accept payloads whose checksum is wrong.",
    syntax: "0 | 1",
    arity: 3,
    run({ args, reply, server }) {
      server.persistence.checksPayloads = args.integer(2) === 0;
      reply.ok();
    },
  },
};
