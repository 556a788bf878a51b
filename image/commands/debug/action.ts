import type { Call } from "../../server/call.ts";

/** One DEBUG subcommand. To COMMAND and to ACLs, DEBUG is a single command. */
export interface DebugAction {
  readonly summary: string;
  readonly syntax?: string;
  /** Counts DEBUG and the subcommand. Negative means "at least". */
  readonly arity: number;
  run(call: Call): void | Promise<void>;
}

/** By name in lower case. */
export type DebugActions = Readonly<Record<string, DebugAction>>;
