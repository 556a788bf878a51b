import { CommandError, messageOf, syntaxError } from "../protocol/errors.ts";
import { command } from "./table/command.ts";

const alreadySaving = new CommandError("ERR Background save already in progress");

export const save = command({
  summary: "Writes the RDB file, and serves nobody meanwhile.",
  arity: 1,
  flags: ["admin", "noscript", "no_async_loading", "no_multi"],
  run({ reply, server: { persistence } }) {
    if (persistence.saves.isRunning) throw alreadySaving;
    try {
      persistence.saves.now();
    } catch (error) {
      throw new CommandError(`ERR Failed saving the DB: ${messageOf(error)}`);
    }
    reply.ok();
  },
});

export const bgsave = command({
  summary: "Writes the RDB file in the background.",
  syntax: "[SCHEDULE]",
  arity: -1,
  flags: ["admin", "noscript", "no_async_loading"],
  run({ args, parent, reply, server: { persistence } }) {
    const { saves } = persistence;
    const mayWait = args.count === 2 && args.is(1, "schedule");
    if (args.count > 1 && !mayWait) throw syntaxError;
    if (saves.isRunning) throw alreadySaving;
    if (parent !== undefined || (persistence.isBusy && mayWait)) {
      saves.job.isScheduled = true;
      return reply.status("Background saving scheduled");
    }
    if (persistence.isBusy) {
      throw new CommandError(
        "ERR Another child process is active (AOF?): can't BGSAVE right now. " +
          "Use BGSAVE SCHEDULE in order to schedule a BGSAVE whenever possible.",
      );
    }
    if (!saves.inBackground()) throw new CommandError("ERR Can't save. The log has the cause.");
    reply.status("Background saving started");
  },
});

export const lastsave = command({
  summary: "Returns the Unix time of the last successful save.",
  arity: 1,
  flags: ["loading", "stale", "fast"],
  categories: ["admin", "dangerous"],
  tips: ["nondeterministic_output"],
  run({ reply, server }) {
    reply.integer(Math.floor(server.persistence.saves.lastSavedAt / 1000));
  },
});

export const bgrewriteaof = command({
  summary: "Replaces the AOF with a shorter one, in the background.",
  arity: 1,
  flags: ["admin", "noscript", "no_async_loading"],
  run({ parent, reply, server: { persistence } }) {
    const { aof } = persistence;
    if (aof.rewrites.isRunning) {
      throw new CommandError("ERR Background append only file rewriting already in progress");
    }
    if (parent !== undefined || persistence.isBusy) {
      aof.rewrites.isScheduled = true;
      aof.rewrites.consecutiveFailures = 0;
      return reply.status("Background append only file rewriting scheduled");
    }
    if (!aof.rewrite()) {
      throw new CommandError(
        "ERR Can't execute an AOF background rewriting. The log has the cause.",
      );
    }
    reply.status("Background append only file rewriting started");
  },
});
