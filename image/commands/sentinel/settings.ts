import { CommandError } from "../../protocol/errors.ts";
import { globMatchesText } from "../../protocol/glob.ts";
import type { Group } from "../../sentinel/group.ts";
import {
  formatOption,
  GROUP_OPTIONS,
  MONITOR_OPTIONS,
  parseCount,
} from "../../sentinel/options.ts";
import type { Call } from "../../server/call.ts";
import { flags, groupOf, monitorOf, orRefuse, saveAndReply, type Subcommands } from "./support.ts";

/** It guards the scripts against clients, so only the file may set it. */
const FILE_ONLY = "deny-scripts-reconfig";
const SCRIPTS_DENIED =
  "ERR Reconfiguration of scripts path is denied for security reasons. Check the " +
  "deny-scripts-reconfig configuration directive in your Sentinel configuration";

interface Change {
  readonly words: readonly string[];
  apply(): void;
}

export const settingCommands: Subcommands = {
  set: {
    summary: "Changes options of a group: all of them, or none.",
    syntax: "master-name option value [option value ...]",
    arity: -5,
    flags,
    run(call) {
      redactAfter(call, "auth-pass");
      const group = groupOf(call);
      const changes: Change[] = [];
      for (let at = 3; at < call.args.count; at += changes.at(-1)!.words.length) {
        changes.push(parseChange(group, call.args.texts(at)));
      }
      for (const { apply, words } of changes) {
        apply();
        group.monitor.events.emit("warning", "+set", group.primary, words.join(" "));
      }
      saveAndReply(call);
    },
  },
  config: {
    summary: "Reads or changes an option of this Sentinel.",
    syntax: "GET pattern | SET option value",
    arity: -3,
    flags,
    run(call) {
      const { args } = call;
      redactAfter(call, "sentinel-pass");
      if (args.is(2, "get") && args.count === 4) return getConfig(call);
      if (args.is(2, "set") && args.count === 5) return setConfig(call);
      throw new CommandError(
        "ERR Only SENTINEL CONFIG GET <option> / SET <option> <value> are supported.",
      );
    },
  },
  debug: {
    summary: "Lists the protocol's periods, or changes them until the next start.",
    syntax: "[period milliseconds ...]",
    arity: -2,
    flags,
    run(call) {
      const { periods } = monitorOf(call);
      if (call.args.count === 2) {
        const shown = Object.entries(periods).map(([name, ms]) => [name.toUpperCase(), `${ms}`]);
        return call.reply.value(Object.fromEntries(shown) as Record<string, string>);
      }
      const changed: Record<string, number> = {};
      for (let at = 2; at < call.args.count; at += 2) {
        const [name, text] = call.args.texts(at);
        if (!Object.hasOwn(periods, name.toLowerCase()) || text === undefined) {
          throw unknownOption("DEBUG", name);
        }
        changed[name.toLowerCase()] = parseCount(text, 1) ?? refuseValue("DEBUG", name, text);
      }
      Object.assign(periods, changed);
      call.reply.ok();
    },
  },
};

function parseChange(group: Group, [spelling, text, replacement]: string[]): Change {
  const { monitor, options, renamedCommands } = group;
  const name = spelling.toLowerCase();
  if (name === "rename-command" && replacement !== undefined) {
    if (text === "" || replacement === "") refuseValue("SET", spelling, "");
    const apply = (): void => {
      renamedCommands.set(text.toUpperCase(), replacement);
      if (text.toUpperCase() === replacement.toUpperCase())
        renamedCommands.delete(text.toUpperCase());
    };
    return { words: [spelling, text, replacement], apply };
  }
  const option = GROUP_OPTIONS.get(name);
  if (option === undefined || text === undefined) throw unknownOption("SET", spelling);
  if (name.endsWith("-script") && monitor.options.deniesScriptChanges) {
    throw new CommandError(SCRIPTS_DENIED);
  }
  const value =
    orRefuse(() => option.parse(text, monitor.env)) ?? refuseValue("SET", spelling, text);
  const apply = (): void => {
    Object.assign(options, { [option.key]: value });
    if (name.startsWith("auth-")) for (const server of group.servers) server.disconnect();
  };
  return { words: [spelling, name === "auth-pass" ? "******" : text], apply };
}

function getConfig(call: Call): void {
  const { options } = monitorOf(call);
  const matching = [...MONITOR_OPTIONS]
    .filter(([name]) => name !== FILE_ONLY && globMatchesText(call.args.text(3), name, true))
    .map(([name, { key }]) => [name, formatOption(options[key])] as const);
  call.reply.value(Object.fromEntries(matching));
}

function setConfig(call: Call): void {
  const { env, groups, options } = monitorOf(call);
  const [spelling, text] = call.args.texts(3);
  const name = spelling.toLowerCase();
  const option = name === FILE_ONLY ? undefined : MONITOR_OPTIONS.get(name);
  if (option === undefined) {
    throw new CommandError(`ERR Invalid argument '${spelling}' to SENTINEL CONFIG SET`);
  }
  const value = option.parse(text, env);
  if (value === undefined) {
    throw new CommandError(`ERR Invalid value '${text}' to SENTINEL CONFIG SET '${spelling}'`);
  }
  Object.assign(options, { [option.key]: value });
  if (name.startsWith("sentinel-")) {
    for (const { peers } of groups.values()) for (const peer of peers) peer.disconnect();
  }
  saveAndReply(call);
}

function redactAfter(call: Call, option: string): void {
  for (let at = 3; at + 1 < call.args.count; at++)
    if (call.args.is(at, option)) call.redact(at + 1);
}

function unknownOption(subcommand: string, name: string): CommandError {
  return new CommandError(
    `ERR Unknown option or number of arguments for SENTINEL ${subcommand} '${name}'`,
  );
}

function refuseValue(subcommand: string, name: string, text: string): never {
  throw new CommandError(`ERR Invalid argument '${text}' for SENTINEL ${subcommand} '${name}'`);
}
