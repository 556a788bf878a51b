import { CommandError } from "../../protocol/errors.ts";
import { ADMIN } from "../support/management-flags.ts";
import { tooManyArguments } from "../support/too-many-arguments.ts";
import { command } from "../table/command.ts";

const flags = ["admin", "loading", "stale"] as const;

export const monitor = command({
  summary: "Streams every command that the server runs.",
  arity: 1,
  flags: ADMIN,
  run({ canBlock, client, reply, server }) {
    if (!canBlock) throw new CommandError("ERR MONITOR isn't allowed for DENY BLOCKING client");
    if (client.isMonitor || client.role === "replica") return;
    server.diagnostics.monitors.add(client);
    reply.ok();
  },
});

export const slowlog = command({
  summary: "Inspects the log of slow commands.",
  arity: -2,
  subcommands: {
    get: {
      summary: "Returns the latest entries: ten by default, and all for -1.",
      syntax: "[count]",
      arity: -2,
      flags,
      tips: ["request_policy:all_nodes", "nondeterministic_output"],
      run({ args, reply, server }) {
        if (args.count > 3) throw tooManyArguments(args);
        const count =
          args.count === 3
            ? args.integerBetween(
                2,
                -1,
                Infinity,
                "ERR count should be greater than or equal to -1",
              )
            : 10;
        reply.value(
          server.diagnostics.slowLog.entries.toReversed().slice(0, count < 0 ? undefined : count),
        );
      },
    },
    len: {
      summary: "Counts the entries.",
      arity: 2,
      flags,
      tips: ["request_policy:all_nodes", "response_policy:agg_sum", "nondeterministic_output"],
      run: ({ reply, server }) => reply.integer(server.diagnostics.slowLog.entries.length),
    },
    reset: {
      summary: "Forgets the entries.",
      arity: 2,
      flags,
      tips: ["request_policy:all_nodes", "response_policy:all_succeeded"],
      run({ reply, server }) {
        server.diagnostics.slowLog.entries = [];
        reply.ok();
      },
    },
  },
});
