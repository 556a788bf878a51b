import { CommandError } from "../../protocol/errors.ts";
import { parseScript, type ScriptFlag } from "../../scripting/flags.ts";
import { FIRST_KEY } from "../../scripting/interpreter.ts";
import type { Runnable } from "../../scripting/script-cache.ts";
import type { Call } from "../../server/call.ts";
import { command, type CommandDefinition, type Traits } from "../table/command.ts";
import { countedKeys } from "../table/key-specs.ts";

type Flags = ReadonlySet<ScriptFlag> | undefined;

/** One way to name the code to run. */
interface Source {
  readonly syntax: string;
  /** It must not fail or change anything: the command may yet be refused. */
  flags(call: Call): Flags;
  run(call: Call): void | Promise<void>;
}

const inline: Source = {
  syntax: "script",
  flags({ args }) {
    const { bytes, start } = args.at(1);
    if (bytes[start] !== "#".charCodeAt(0)) return undefined;
    try {
      return parseScript(args.text(1)).flags;
    } catch {
      return undefined;
    }
  },
  run(call) {
    const keyCount = countKeys(call);
    const { scripting } = call.server;
    return scripting.run(call, "SCRIPT", scripting.scripts.load(call.args.at(1)), keyCount);
  },
};

const cached: Source = {
  syntax: "sha1",
  flags: ({ args, server }) => server.scripting.scripts.find(args.at(1))?.flags,
  run(call) {
    const { args, server } = call;
    if (server.scripting.debugged.has(call.client)) {
      throw new CommandError("ERR Please use EVAL instead of EVALSHA for debugging");
    }
    const keyCount = countKeys(call);
    const script = server.scripting.scripts.find(args.at(1));
    if (script === undefined)
      throw new CommandError("NOSCRIPT No matching script. Please use EVAL.");
    return server.scripting.run(call, "SCRIPT", script, keyCount);
  },
};

const stored: Source = {
  syntax: "function",
  flags: (call) => findFunction(call)?.flags,
  run(call) {
    const found = findFunction(call);
    if (found === undefined) throw new CommandError("ERR Function not found");
    const keyCount = countKeys(call, "ERR Bad number of keys provided");
    return call.server.scripting.run(call, "FUNCTION", found, keyCount);
  },
};

export const evalScript = { ...caller("Runs a Lua script.", inline, "modify"), name: "eval" };
export const eval_ro = caller("Runs a Lua script that only reads.", inline, "read");
export const evalsha = caller("Runs a cached script.", cached, "modify");
export const evalsha_ro = caller("Runs a cached script that only reads.", cached, "read");
export const fcall = caller("Runs a function.", stored, "modify");
export const fcall_ro = caller("Runs a function that only reads.", stored, "read");

function caller(summary: string, source: Source, use: "read" | "modify"): CommandDefinition {
  const traitsByFlags = new WeakMap<ReadonlySet<ScriptFlag>, Traits>();
  return command({
    summary,
    syntax: `${source.syntax} numkeys [key ...] [arg ...]`,
    arity: -3,
    flags: [
      "noscript",
      "stale",
      "skip_monitor",
      "no_mandatory_keys",
      use === "read" ? "readonly" : "may_replicate",
    ],
    keys: countedKeys(2, use),
    traitsOf(call) {
      const flags = source.flags(call);
      if (flags === undefined) return call.command.is;
      if (!traitsByFlags.has(flags)) traitsByFlags.set(flags, declared(call.command.is, flags));
      return traitsByFlags.get(flags)!;
    },
    run(call) {
      // A monitor sees the script before the commands that it calls.
      call.server.diagnostics.monitors.show(call);
      return source.run(call);
    },
  });
}

function declared(traits: Traits, flags: ReadonlySet<ScriptFlag>): Traits {
  const write = !flags.has("no-writes");
  const denyoom = write && !flags.has("allow-oom");
  return { ...traits, write, denyoom, stale: flags.has("allow-stale"), may_replicate: false };
}

function findFunction({ args, server }: Call): Runnable | undefined {
  return server.scripting.libraries.find(args.text(1));
}

function countKeys({ args }: Call, message?: string): number {
  const count = args.integer(2, message);
  if (count > args.count - FIRST_KEY) {
    throw new CommandError("ERR Number of keys can't be greater than number of args");
  }
  if (count < 0) throw new CommandError("ERR Number of keys can't be negative");
  return count;
}
