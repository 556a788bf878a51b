import { command } from "./table/command.ts";
import { failoverCommands } from "./sentinel/failover.ts";
import { groupCommands } from "./sentinel/groups.ts";
import { queryCommands } from "./sentinel/queries.ts";
import { settingCommands } from "./sentinel/settings.ts";
import { flags } from "./sentinel/support.ts";

export const sentinel = command({
  summary: "Inspects and steers a Sentinel.",
  arity: -2,
  flags,
  subcommands: { ...queryCommands, ...groupCommands, ...settingCommands, ...failoverCommands },
});
