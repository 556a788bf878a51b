import type { Args } from "../../protocol/args.ts";
import { wrongArity } from "../../protocol/errors.ts";
import type { Call } from "../../server/call.ts";
import {
  type Category,
  type CommandDefinition,
  type Group,
  type Traits,
  traitsFrom,
} from "./command.ts";
import { findKeysBySpec, type KeyArgument, type KeySpec } from "./key-specs.ts";

const GROUP_CATEGORIES: Partial<Record<Group, Category>> = {
  generic: "keyspace",
  string: "string",
  list: "list",
  set: "set",
  "sorted-set": "sortedset",
  hash: "hash",
  transactions: "transaction",
  connection: "connection",
  scripting: "scripting",
  hyperloglog: "hyperloglog",
  geo: "geo",
  stream: "stream",
  bitmap: "bitmap",
};

/** A definition with everything that follows from it. All servers in a process share these. */
export class Command {
  /** Its place in the list of all commands and subcommands. */
  readonly id: number;
  /** In lower case; a subcommand's is like `config|get`. */
  readonly name: string;
  readonly definition: CommandDefinition;
  readonly group: Group;
  readonly arity: number;
  readonly is: Traits;
  readonly categories: ReadonlySet<Category>;
  readonly keySpecs: readonly KeySpec[];
  readonly parent: Command | undefined;
  readonly subcommands: ReadonlyMap<string, Command> | undefined;
  readonly run: (call: Call) => void | Promise<void>;
  readonly traitsOf: ((call: Call) => Traits) | undefined;

  /** Adds itself, and then its subcommands, to `all`. */
  constructor(
    all: Command[],
    name: string,
    definition: CommandDefinition,
    group: Group,
    parent?: Command,
  ) {
    this.id = all.push(this) - 1;
    this.name = parent === undefined ? name : `${parent.name}|${name}`;
    this.definition = definition;
    this.group = definition.group ?? group;
    this.arity = definition.arity;
    this.is = traitsFrom((flag) => definition.flags?.includes(flag) ?? false);
    this.categories = categoriesOf(this);
    this.keySpecs = [definition.keys ?? []].flat();
    this.parent = parent;
    this.run = definition.run ?? missingSubcommand;
    this.traitsOf = definition.traitsOf;
    this.subcommands =
      definition.subcommands &&
      new Map(
        Object.entries({ help: helpFor(this), ...definition.subcommands }).map(([own, child]) => [
          own,
          new Command(all, own, child, this.group, this),
        ]),
      );
  }

  accepts(argumentCount: number): boolean {
    return this.arity > 0 ? argumentCount === this.arity : argumentCount >= -this.arity;
  }

  /** Includes shard channels, which carry the `not_key` flag. */
  keysIn(args: Args): KeyArgument[] {
    if (this.definition.findKeys !== undefined) return this.definition.findKeys(args);
    const keys: KeyArgument[] = [];
    for (const spec of this.keySpecs) findKeysBySpec(spec, args, keys);
    return keys;
  }
}

function categoriesOf({ definition, group, is }: Command): Set<Category> {
  const isBareContainer = definition.run === undefined;
  const implied: (Category | false | undefined)[] = [
    !isBareContainer && GROUP_CATEGORIES[group],
    is.write && "write",
    is.readonly && group !== "scripting" && "read",
    is.admin && "admin",
    is.admin && "dangerous",
    is.pubsub && "pubsub",
    is.blocking && "blocking",
    is.fast ? "fast" : "slow",
  ];
  return new Set([
    ...implied.filter((name) => typeof name === "string"),
    ...(definition.categories ?? []),
  ]);
}

function missingSubcommand({ command }: Call): never {
  throw wrongArity(command.name);
}

function helpFor(container: Command): CommandDefinition {
  return {
    summary: "Lists the subcommands.",
    arity: 2,
    categories: container.definition.categories,
    flags: container.is.sentinel ? ["loading", "stale", "sentinel"] : ["loading", "stale"],
    run({ reply }) {
      const lines = [...container.subcommands!].flatMap(([name, { definition }]) => [
        `${name.toUpperCase()} ${definition.syntax ?? ""}`.trimEnd(),
        `    ${definition.summary}`,
      ]);
      reply.array(1 + lines.length);
      reply.status(
        `${container.name.toUpperCase()} <subcommand> [<arg> [value] [opt] ...]. Subcommands are:`,
      );
      for (const line of lines) reply.status(line);
    },
  };
}
