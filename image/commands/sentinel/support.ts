import { CommandError } from "../../protocol/errors.ts";
import type { Group } from "../../sentinel/group.ts";
import type { Monitor } from "../../sentinel/monitor.ts";
import { OptionError } from "../../sentinel/options.ts";
import type { Call } from "../../server/call.ts";
import type { CommandDefinition } from "../table/command.ts";

export type Subcommands = Record<string, CommandDefinition>;

export const flags = ["admin", "sentinel", "only_sentinel"] as const;
export const SAVE_FAILED = "ERR Failed to save config file. Check server logs.";

export function monitorOf({ server }: Call): Monitor {
  return server.sentinel!.monitor;
}

/** The group that the first argument names. */
export function groupOf(call: Call): Group {
  const group = monitorOf(call).groups.get(call.args.text(2));
  if (group === undefined) throw new CommandError("ERR No such master with that name");
  return group;
}

export function saveAndReply(call: Call): void {
  const { env } = monitorOf(call);
  env.wake(0);
  if (!env.save()) throw new CommandError(SAVE_FAILED);
  call.reply.ok();
}

export function orRefuse<Result>(step: () => Result): Result {
  try {
    return step();
  } catch (error) {
    throw error instanceof OptionError ? new CommandError(`ERR ${error.message}`) : error;
  }
}
