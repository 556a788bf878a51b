import { Args } from "../../protocol/args.ts";
import { CommandError, syntaxError } from "../../protocol/errors.ts";
import { globMatchesText } from "../../protocol/glob.ts";
import type { Call } from "../../server/call.ts";
import type { Server } from "../../server/server.ts";
import { commandNamed, withSubcommands } from "../support/offered-commands.ts";
import type { Command } from "../table/build.ts";
import { categoryNamed } from "../table/categories.ts";
import { command } from "../table/command.ts";
import type { KeyArgument } from "../table/key-specs.ts";
import { writeDocs, writeInfo, writeKeyFlags } from "./command-replies.ts";

const shared = { flags: ["loading", "stale", "sentinel"], categories: ["connection"] } as const;
const unordered = { ...shared, tips: ["nondeterministic_output_order"] };

export const commandCommand = command({
  name: "command",
  summary: "Describes the commands.",
  arity: -1,
  ...unordered,
  run: describe,
  subcommands: {
    count: {
      summary: "Counts the commands.",
      arity: 2,
      ...shared,
      run: ({ reply, server }) => reply.integer(listedCommands(server).length),
    },
    info: {
      summary: "Returns the arity, flags and key positions of some commands, or of all.",
      syntax: "[command ...]",
      arity: -2,
      ...unordered,
      run: describe,
    },
    docs: {
      summary: "Returns the summaries of some commands, or of all.",
      syntax: "[command ...]",
      arity: -2,
      ...unordered,
      run: (call) =>
        writeDocs(
          call.reply,
          requested(call).filter((each) => each !== undefined),
        ),
    },
    list: {
      summary: "Lists the names of the commands and subcommands.",
      syntax: "[FILTERBY MODULE name | ACLCAT category | PATTERN pattern]",
      arity: -2,
      ...unordered,
      run({ args, reply, server }) {
        reply.list(
          listedCommands(server)
            .flatMap(withSubcommands)
            .filter((each) => isListed(server, each))
            .filter(listFilter(args))
            .map(({ name }) => name),
        );
      },
    },
    getkeys: {
      summary: "Returns the keys among a command's arguments.",
      syntax: "command arg [arg ...]",
      arity: -4,
      ...shared,
      run: (call) => call.reply.list(keysOf(call).map(({ index }) => call.args.at(2 + index))),
    },
    getkeysandflags: {
      summary: "Returns the keys among a command's arguments, and what it does to each.",
      syntax: "command arg [arg ...]",
      arity: -4,
      ...shared,
      run(call) {
        const { args, reply } = call;
        const keys = keysOf(call);
        reply.array(keys.length);
        for (const { index, flags } of keys) {
          reply.array(2);
          reply.bulk(args.at(2 + index));
          writeKeyFlags(reply, flags);
        }
      },
    },
  },
});

function listedCommands(server: Server): Command[] {
  return [...server.commands.byName.values()].filter((each) => isListed(server, each));
}

/** A Sentinel lists Redis 7.0's commands alone. It still runs the additions. */
function isListed({ sentinel }: Server, { name }: Command): boolean {
  return sentinel === undefined || !(name.startsWith("shoal.") || name === "client|setinfo");
}

function requested({ args, server }: Call): (Command | undefined)[] {
  if (args.count <= 2) return listedCommands(server);
  return args.texts(2).map((name) => commandNamed(server, name));
}

function describe(call: Call): void {
  const commands = requested(call);
  call.reply.array(commands.length);
  for (const each of commands) {
    if (each === undefined) call.reply.null();
    else writeInfo(call.reply, each);
  }
}

function listFilter(args: Args): (command: Command) => boolean {
  if (args.count === 2) return () => true;
  if (args.count !== 5 || !args.is(2, "filterby")) throw syntaxError;
  const value = args.text(4);
  const category = categoryNamed(value);
  if (args.is(3, "module")) return () => false;
  if (args.is(3, "pattern")) return ({ name }) => globMatchesText(value, name, true);
  if (args.is(3, "aclcat"))
    return ({ categories }) => category !== undefined && categories.has(category);
  throw syntaxError;
}

function keysOf({ args, server }: Call): KeyArgument[] {
  const tried = Args.of(args.rest(2));
  const target = server.commands.find(tried);
  if (target === undefined) throw new CommandError("ERR Invalid command specified");
  if (target.keySpecs.every(({ flags }) => flags.includes("not_key"))) {
    throw new CommandError("ERR The command has no key arguments");
  }
  if (!target.accepts(tried.count))
    throw new CommandError("ERR Invalid number of arguments specified for command");
  const keys = target.keysIn(tried);
  if (keys.length > 0 || target.is.no_mandatory_keys) return keys;
  throw new CommandError("ERR Invalid arguments specified for command");
}
