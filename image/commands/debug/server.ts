import { Slice } from "../../protocol/slice.ts";
import { StringValue } from "../../store/string/string-value.ts";
import type { DebugActions } from "./action.ts";

export const serverActions: DebugActions = {
  sleep: {
    summary: "Stops the whole server for some seconds.",
    syntax: "seconds",
    arity: 3,
    run({ args, reply, server }) {
      server.host.clock.block(args.double(2) * 1000);
      reply.ok();
    },
  },
  log: {
    summary: "Writes a line to the log.",
    syntax: "message",
    arity: 3,
    run({ args, reply, server }) {
      server.log.warning(`DEBUG LOG: ${args.text(2)}`);
      reply.ok();
    },
  },
  "set-active-expire": {
    summary: "Turns the background removal of expired keys off or on.",
    syntax: "0 | 1",
    arity: 3,
    run({ args, reply, server }) {
      server.expiry.isEnabled = args.integer(2) !== 0;
      reply.ok();
    },
  },
  "pause-cron": {
    summary: "Stops or resumes all periodic work.",
    syntax: "0 | 1",
    arity: 3,
    run({ args, reply, server }) {
      server.isMaintenancePaused = args.integer(2) !== 0;
      reply.ok();
    },
  },
  populate: {
    summary: "Adds numbered string keys. They are not replicated.",
    syntax: "count [prefix] [size]",
    arity: -3,
    run({ args, changes, db, reply }) {
      const count = args.nonNegative(2);
      const prefix = args.count > 3 ? args.text(3) : "key";
      const size = args.count > 4 ? args.nonNegative(4) : 0;
      for (let index = 0; index < count; index++) {
        const key = Slice.of(`${prefix}:${index}`);
        if (db.entryForWrite(key) !== undefined) continue;
        const value = `value:${index}`;
        StringValue.add(
          db,
          key,
          Slice.of(size === 0 ? value : value.padEnd(size, "\0").slice(0, size)),
        );
        changes.touch(key);
      }
      reply.ok();
    },
  },
};
