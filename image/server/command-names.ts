import { CommandTable } from "../commands/table/command-table.ts";
import { allCommands } from "../commands/table/families.ts";
import { type Config, ConfigError } from "./config/config.ts";

/** The commands of a server or of a Sentinel, under the names that `rename-command` gives them. */
export function commandTableFor(config: Config, isSentinel: boolean): CommandTable {
  const offered = allCommands.filter(
    ({ parent, is }) => parent === undefined && (isSentinel ? is.sentinel : !is.only_sentinel),
  );
  const byName = new Map(offered.map((command) => [command.name, command]));
  for (const directive of config.statements("rename-command")) {
    if (directive.words.length !== 2) throw new ConfigError(directive, "wrong number of arguments");
    const [from, to] = directive.words.map((word) => word.toLowerCase());
    const command = byName.get(from);
    if (command === undefined)
      throw new ConfigError(directive, "No such command in rename-command");
    byName.delete(from);
    if (byName.has(to)) throw new ConfigError(directive, "Target command name already exists");
    if (to !== "") byName.set(to, command);
  }
  return new CommandTable(byName);
}
