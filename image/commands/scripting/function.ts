import { dumpFunctions, isSealed, readFunctions } from "../../persistence/dump.ts";
import type { Args } from "../../protocol/args.ts";
import { CommandError, messageOf } from "../../protocol/errors.ts";
import { globMatchesText } from "../../protocol/glob.ts";
import type { Reply } from "../../protocol/reply.ts";
import { SCRIPT_FLAGS } from "../../scripting/flags.ts";
import type { RestorePolicy } from "../../scripting/function-libraries.ts";
import type { Library } from "../../scripting/function-library.ts";
import type { Call } from "../../server/call.ts";
import { command } from "../table/command.ts";
import { hasFlushMode } from "./flush-mode.ts";

const LOAD_TIMEOUT_MS = 500;
const ON_ALL_SHARDS = ["request_policy:all_shards", "response_policy:all_succeeded"];

export const functions = command({
  name: "function",
  summary: "Manages the libraries of Lua functions, which are stored and replicated with the data.",
  arity: -2,
  subcommands: {
    delete: {
      summary: "Removes a library.",
      syntax: "library",
      arity: 3,
      flags: ["write", "noscript"],
      tips: ON_ALL_SHARDS,
      run({ args, changes, reply, server }) {
        const existed = server.scripting.libraries.delete(args.text(2));
        if (!existed) throw new CommandError("ERR Library not found");
        changes.count();
        reply.ok();
      },
    },
    dump: {
      summary: "Returns every library as a payload for FUNCTION RESTORE.",
      arity: 2,
      flags: ["noscript"],
      run({ reply, server: { scripting, settings } }) {
        const payload = dumpFunctions(scripting.libraries.sources(), settings.rdbcompression);
        reply.bulkRange(payload, 0, payload.length);
      },
    },
    flush: {
      summary: "Removes every library.",
      syntax: "[ASYNC | SYNC]",
      arity: -2,
      flags: ["write", "noscript"],
      tips: ON_ALL_SHARDS,
      run({ args, changes, reply, server }) {
        if (args.count > 3) throw misuse(args);
        if (!hasFlushMode(args)) {
          throw new CommandError("ERR FUNCTION FLUSH only supports SYNC|ASYNC option");
        }
        server.scripting.libraries.restore([], "flush");
        changes.count();
        reply.ok();
      },
    },
    kill: {
      summary: "Ends the running function, unless it has written.",
      arity: 2,
      flags: ["noscript", "allow_busy"],
      tips: ["request_policy:all_shards", "response_policy:one_succeeded"],
      run({ reply, server }) {
        server.scripting.kill("FUNCTION");
        reply.ok();
      },
    },
    list: {
      summary: "Describes the libraries and their functions.",
      syntax: "[LIBRARYNAME pattern] [WITHCODE]",
      arity: -2,
      flags: ["noscript"],
      tips: ["nondeterministic_output_order"],
      run({ args, reply, server }) {
        const { pattern = "*", withCode } = parseListOptions(args);
        const { all } = server.scripting.libraries;
        const found = all.filter(({ name }) => globMatchesText(pattern, name, true));
        reply.array(found.length);
        for (const library of found) describeLibrary(reply, library, withCode);
      },
    },
    load: {
      summary: "Adds a library, and returns its name.",
      syntax: "[REPLACE] code",
      arity: -3,
      flags: ["write", "denyoom", "noscript"],
      tips: ON_ALL_SHARDS,
      run(call) {
        const { args, changes, reply, server } = call;
        const last = args.count - 1;
        const unknown = args.rest(2, last).find((option) => !option.is("replace"));
        if (unknown) throw new CommandError(`ERR Unknown option given: ${unknown.text()}`);
        reply.text(server.scripting.libraries.load(args.text(last), last > 2, timeoutFor(call)));
        changes.count();
      },
    },
    restore: {
      summary: "Adds the libraries in a payload from FUNCTION DUMP: all of them, or none.",
      syntax: "payload [FLUSH | APPEND | REPLACE]",
      arity: -3,
      flags: ["write", "denyoom", "noscript"],
      tips: ON_ALL_SHARDS,
      run(call) {
        const { args, changes, reply, server } = call;
        const policy = parsePolicy(args);
        server.scripting.libraries.restore(readPayload(args), policy, timeoutFor(call));
        changes.count();
        reply.ok();
      },
    },
    stats: {
      summary: "Describes the running function, and counts the libraries and functions.",
      arity: 2,
      flags: ["noscript", "allow_busy"],
      tips: ["nondeterministic_output", "request_policy:all_shards", "response_policy:special"],
      run({ reply, server }) {
        const { libraries, running } = server.scripting;
        if (running?.kind === "SCRIPT") throw new CommandError(server.dispatcher.busyError);
        reply.value({
          running_script: running
            ? {
                name: running.name,
                command: running.caller.args.texts(0),
                duration_ms: Math.round(running.elapsedMs),
              }
            : null,
          engines: {
            LUA: {
              libraries_count: libraries.all.length,
              functions_count: libraries.functionCount,
            },
          },
        });
      },
    },
  },
});

/** What a primary accepted must load here too, however slow this machine is. */
function timeoutFor({ client }: Call): number {
  return client.isTrusted ? Infinity : LOAD_TIMEOUT_MS;
}

function misuse(args: Args): CommandError {
  return new CommandError(
    `ERR unknown subcommand or wrong number of arguments for '${args.text(1)}'. Try FUNCTION HELP.`,
  );
}

function parseListOptions(args: Args): { pattern?: string; withCode: boolean } {
  let pattern: string | undefined;
  let withCode = false;
  for (let index = 2; index < args.count; index++) {
    if (!withCode && args.is(index, "withcode")) {
      withCode = true;
    } else if (pattern === undefined && args.is(index, "libraryname")) {
      if (++index === args.count) throw new CommandError("ERR library name argument was not given");
      pattern = args.text(index);
    } else {
      throw new CommandError(`ERR Unknown argument ${args.text(index)}`);
    }
  }
  return { pattern, withCode };
}

function describeLibrary(reply: Reply, library: Library, withCode: boolean): void {
  reply.map(withCode ? 4 : 3);
  for (const text of ["library_name", library.name, "engine", "LUA", "functions"]) reply.text(text);
  reply.array(library.functions.length);
  for (const { name, description, flags } of library.functions) {
    reply.map(3);
    for (const value of ["name", name, "description", description ?? null, "flags"]) {
      reply.value(value);
    }
    reply.set(flags.size);
    for (const flag of SCRIPT_FLAGS) if (flags.has(flag)) reply.status(flag);
  }
  if (withCode) for (const text of ["library_code", library.source]) reply.text(text);
}

function parsePolicy(args: Args): RestorePolicy {
  if (args.count > 4) throw misuse(args);
  const policy = args.count === 4 ? args.keyword(3) : "append";
  if (policy === "append" || policy === "replace" || policy === "flush") return policy;
  throw new CommandError(
    "ERR Wrong restore policy given, value should be either FLUSH, APPEND or REPLACE.",
  );
}

function readPayload(args: Args): readonly string[] {
  if (!isSealed(args.at(2)))
    throw new CommandError("ERR DUMP payload version or checksum are wrong");
  try {
    return readFunctions(args.at(2));
  } catch (error) {
    throw new CommandError(`ERR ${messageOf(error)}`);
  }
}
