import { CommandError } from "../../protocol/errors.ts";
import { command } from "../table/command.ts";
import { hasFlushMode } from "./flush-mode.ts";

const ON_ALL_NODES = ["request_policy:all_nodes", "response_policy:all_succeeded"];

export const script = command({
  summary: "Manages the cache of Lua scripts.",
  arity: -2,
  subcommands: {
    debug: {
      summary: "With SYNC, runs this client's next EVAL step by step, while all others wait.",
      syntax: "SYNC | NO",
      arity: 3,
      flags: ["noscript"],
      run({ args, client, reply, server }) {
        if (reply.length > 0) {
          throw new CommandError("ERR SCRIPT DEBUG must be called outside a pipeline");
        }
        if (args.is(2, "yes")) {
          throw new CommandError(
            "ERR This server cannot fork, so it cannot undo a debugged script's writes. Use SCRIPT DEBUG SYNC.",
          );
        }
        if (args.is(2, "sync")) server.scripting.debugged.add(client);
        else if (args.is(2, "no")) server.scripting.debugged.delete(client);
        else throw new CommandError("ERR Use SCRIPT DEBUG YES/SYNC/NO");
        reply.ok();
      },
    },
    exists: {
      summary: "Tells which of the scripts are cached.",
      syntax: "sha1 [sha1 ...]",
      arity: -3,
      flags: ["noscript"],
      tips: ["request_policy:all_shards", "response_policy:agg_logical_and"],
      run({ args, reply, server }) {
        reply.array(args.count - 2);
        for (const digest of args.rest(2)) {
          reply.flag(server.scripting.scripts.find(digest) !== undefined);
        }
      },
    },
    flush: {
      summary: "Empties the cache.",
      syntax: "[ASYNC | SYNC]",
      arity: -2,
      flags: ["noscript"],
      tips: ON_ALL_NODES,
      run({ args, reply, server }) {
        if (!hasFlushMode(args)) {
          throw new CommandError("ERR SCRIPT FLUSH only support SYNC|ASYNC option");
        }
        server.scripting.scripts.flush();
        reply.ok();
      },
    },
    kill: {
      summary: "Ends the running script, unless it has written.",
      arity: 2,
      flags: ["noscript", "allow_busy"],
      tips: ["request_policy:all_shards", "response_policy:one_succeeded"],
      run({ reply, server }) {
        server.scripting.kill("SCRIPT");
        reply.ok();
      },
    },
    load: {
      summary: "Caches a script without running it, and returns its digest.",
      syntax: "script",
      arity: 3,
      flags: ["noscript", "stale"],
      tips: ON_ALL_NODES,
      run({ args, reply, server }) {
        reply.text(server.scripting.scripts.load(args.at(2)).name);
      },
    },
  },
});
