import type { Args } from "../../protocol/args.ts";
import type { Call } from "../../server/call.ts";
import type { KeyArgument, KeySpec } from "./key-specs.ts";

/** Redis's names, in the order in which COMMAND lists them. */
export const FLAGS = [
  "write",
  "readonly",
  "denyoom",
  "admin",
  "pubsub",
  "noscript",
  "blocking",
  "loading",
  "stale",
  "skip_monitor",
  "skip_slowlog",
  "asking",
  "fast",
  "no_auth",
  "may_replicate",
  "sentinel",
  "only_sentinel",
  "no_mandatory_keys",
  "protected",
  "no_async_loading",
  "no_multi",
  "allow_busy",
  "touches_arbitrary_keys",
] as const;

export type Flag = (typeof FLAGS)[number];

/** The flags of a command, in the form that dispatch tests. */
export type Traits = Readonly<Record<Flag, boolean>>;

export type Group =
  | "generic"
  | "string"
  | "list"
  | "set"
  | "sorted-set"
  | "hash"
  | "pubsub"
  | "transactions"
  | "connection"
  | "server"
  | "scripting"
  | "hyperloglog"
  | "cluster"
  | "sentinel"
  | "geo"
  | "stream"
  | "bitmap"
  | "bloom";

export type Category =
  | "keyspace"
  | "read"
  | "write"
  | "set"
  | "sortedset"
  | "list"
  | "hash"
  | "string"
  | "bitmap"
  | "hyperloglog"
  | "geo"
  | "stream"
  | "pubsub"
  | "admin"
  | "fast"
  | "slow"
  | "blocking"
  | "dangerous"
  | "connection"
  | "transaction"
  | "scripting";

/** Everything about one command. It drives arity checks, ACLs, routing and COMMAND. */
export interface CommandDefinition {
  /** Needed only where the name is not a legal identifier. */
  readonly name?: string;
  readonly summary: string;
  /** The usage after the name, such as `key [NX | XX]`. HELP shows it for subcommands. */
  readonly syntax?: string;
  /** Counts the name, and a subcommand's name. Negative means "at least". */
  readonly arity: number;
  readonly flags?: readonly Flag[];
  /** Needed only where it is not the group of the command's family. */
  readonly group?: Group;
  /** ACL categories beyond those that the group and the flags imply. */
  readonly categories?: readonly Category[];
  /** Hints for clients, such as `nondeterministic_output`. */
  readonly tips?: readonly string[];
  readonly keys?: KeySpec | readonly KeySpec[];
  /** Replaces the specs where the keys, or their use, depend on the arguments. */
  findKeys?(args: Args): KeyArgument[];
  /** Replaces the flags where they depend on what is being run, as with EXEC and scripts. */
  traitsOf?(call: Call): Traits;
  /** A HELP subcommand is added from their summaries. */
  readonly subcommands?: Readonly<Record<string, CommandDefinition>>;
  /**
   * Validates, looks up, changes, records the change, and replies; or throws a `CommandError`
   * before it has changed or written anything. It may return a promise, and then no other command
   * runs until that settles.
   */
  run?(call: Call): void | Promise<void>;
}

/** Gives a definition its type. */
export function command(definition: CommandDefinition): CommandDefinition {
  return definition;
}

export function traitsFrom(has: (flag: Flag) => boolean): Traits {
  return { ...Object.fromEntries(FLAGS.map((flag) => [flag, has(flag)])) } as Traits;
}
