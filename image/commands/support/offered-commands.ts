import type { Server } from "../../server/server.ts";
import type { Command } from "../table/build.ts";

/** Every command of this server, each followed by its subcommands. */
export function offeredCommands({ commands }: Server): Command[] {
  return [...commands.byName.values()].flatMap(withSubcommands);
}

export function withSubcommands(command: Command): Command[] {
  return [command, ...(command.subcommands?.values() ?? [])];
}

/** Finds `get` or `config|get`. */
export function commandNamed({ commands }: Server, name: string): Command | undefined {
  const [own, ...below] = name.toLowerCase().split("|");
  const command = commands.byName.get(own);
  return below.length === 0 ? command : command?.subcommands?.get(below.join("|"));
}
