import { CommandError, messageOf, syntaxError } from "../protocol/errors.ts";
import type { Call } from "../server/call.ts";
import type { RefusedChange } from "../server/config/config.ts";
import type { SettingName } from "../server/settings/all.ts";
import { ADMIN as flags } from "./support/management-flags.ts";
import { command } from "./table/command.ts";

export const config = command({
  summary: "Reads and changes settings.",
  arity: -2,
  subcommands: {
    get: {
      summary: "Returns the settings whose names match the patterns.",
      syntax: "pattern [pattern ...]",
      arity: -3,
      flags,
      run: ({ args, reply, server }) => reply.value(server.config.matching(args.texts(2))),
    },
    set: {
      summary: "Changes settings, all of them or none.",
      syntax: "name value [name value ...]",
      arity: -4,
      flags,
      tips: ["request_policy:all_nodes", "response_policy:all_succeeded"],
      run(call) {
        const { reply, server } = call;
        const changes = requestedChanges(call);
        try {
          const pending = server.config.change(changes);
          return pending === undefined ? reply.ok() : pending.then(() => reply.ok(), rethrow);
        } catch (error) {
          return rethrow(error);
        }
      },
    },
    rewrite: {
      summary: "Writes the current settings to the configuration file.",
      arity: 2,
      flags,
      run({ reply, server: { config, host, log } }) {
        if (config.file === undefined)
          throw new CommandError("ERR The server is running without a config file");
        try {
          config.rewrite(host.disk);
        } catch (error) {
          log.warning(`CONFIG REWRITE failed: ${messageOf(error)}`);
          throw new CommandError(`ERR Rewriting config file: ${messageOf(error)}`);
        }
        log.notice("CONFIG REWRITE executed with success.");
        reply.ok();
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

function requestedChanges(call: Call): Map<SettingName, string[]> {
  const { args, client, server } = call;
  // Secrets are marked before anything can fail, since a failed command is logged too.
  for (let index = 2; index < args.count; index += 2) {
    if (server.config.find(args.text(index))?.setting.sensitive) call.redact(index + 1);
  }
  if (args.count % 2 !== 0) throw syntaxError;
  const changes = new Map<SettingName, string[]>();
  for (let index = 2; index < args.count; index += 2) {
    const spelling = args.text(index);
    const found = server.config.find(spelling);
    if (found === undefined) {
      throw new CommandError(
        `ERR Unknown option or number of arguments for CONFIG SET - '${spelling}'`,
      );
    }
    const { name, setting } = found;
    if (setting.fixed) throw failure(spelling, "can't set immutable config");
    if (
      setting.protected &&
      !server.access.permits(server.settings["enable-protected-configs"], client)
    ) {
      throw failure(spelling, "can't set protected config");
    }
    if (setting.notWhileLoading && server.data.loading !== undefined) {
      throw new CommandError("LOADING Redis is loading the dataset in memory");
    }
    if (changes.has(name)) throw failure(spelling, "duplicate parameter");
    changes.set(name, [args.text(index + 1)]);
  }
  return changes;
}

function failure(name: string, reason: string): CommandError {
  return new CommandError(
    `ERR CONFIG SET failed (possibly related to argument '${name}') - ${reason}`,
  );
}

function rethrow(error: unknown): never {
  const { setting, message } = error as Partial<RefusedChange>;
  throw setting === undefined ? error : failure(setting, message ?? "");
}
