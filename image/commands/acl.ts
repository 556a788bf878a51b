import { Args } from "../protocol/args.ts";
import { CommandError, messageOf, wrongArity } from "../protocol/errors.ts";
import type { Call } from "../server/call.ts";
import {
  ADMIN_WITH_SENTINEL as flags,
  MANAGEMENT_WITH_SENTINEL,
} from "./support/management-flags.ts";
import { offeredCommands } from "./support/offered-commands.ts";
import { tooManyArguments } from "./support/too-many-arguments.ts";
import { CATEGORIES, categoryNamed } from "./table/categories.ts";
import { command } from "./table/command.ts";

const MAX_PASSWORD_BITS = 4096;

export const acl = command({
  summary: "Manages users and their permissions.",
  arity: -2,
  flags: ["sentinel"],
  subcommands: {
    setuser: {
      summary: "Creates or changes a user, applying all of the rules or none.",
      syntax: "username [rule ...]",
      arity: -3,
      flags,
      run(call) {
        const { args, reply, server } = call;
        for (let index = 2; index < args.count; index++) call.redact(index);
        server.access.users.change(args.text(2), args.texts(3));
        reply.ok();
      },
    },
    deluser: {
      summary: "Removes users and closes their connections.",
      syntax: "username [username ...]",
      arity: -3,
      flags,
      run({ args, reply, server }) {
        const names = args.texts(2);
        if (names.includes("default"))
          throw new CommandError("ERR The 'default' user cannot be removed");
        reply.integer(names.filter((name) => server.access.users.remove(name)).length);
      },
    },
    getuser: {
      summary: "Describes a user.",
      syntax: "username",
      arity: 3,
      flags,
      run: describeUser,
    },
    list: {
      summary: "Returns every user as a line of an ACL file.",
      arity: 2,
      flags,
      run: ({ reply, server }) =>
        reply.list(server.access.users.list().map((user) => user.describe())),
    },
    users: {
      summary: "Lists the users' names.",
      arity: 2,
      flags,
      run: ({ reply, server }) => reply.list(server.access.users.list().map(({ name }) => name)),
    },
    whoami: {
      summary: "Returns the name of the connection's user.",
      arity: 2,
      flags: MANAGEMENT_WITH_SENTINEL,
      run: ({ client, reply }) => reply.text(client.user.name),
    },
    load: {
      summary: "Replaces the users with those of the ACL file, and closes their connections.",
      arity: 2,
      flags,
      run: (call) => withAclFile(call, () => loadUsers(call)),
    },
    save: {
      summary: "Writes the users to the ACL file.",
      arity: 2,
      flags,
      run: (call) => withAclFile(call, () => call.server.access.saveUsers()),
    },
    cat: {
      summary: "Lists the categories, or the commands in one.",
      syntax: "[category]",
      arity: -2,
      flags: MANAGEMENT_WITH_SENTINEL,
      run({ args, reply, server }) {
        if (args.count > 3) throw tooManyArguments(args);
        if (args.count === 2) return reply.list(CATEGORIES);
        const category = categoryNamed(args.text(2));
        if (category === undefined)
          throw new CommandError(`ERR Unknown category '${args.text(2).slice(0, 128)}'`);
        const members = offeredCommands(server).filter(({ categories }) =>
          categories.has(category),
        );
        reply.list(members.map(({ name }) => name));
      },
    },
    genpass: {
      summary: "Returns a random password, in hexadecimal.",
      syntax: "[bits]",
      arity: -2,
      flags: MANAGEMENT_WITH_SENTINEL,
      run({ args, reply, server }) {
        if (args.count > 3) throw tooManyArguments(args);
        const bits = args.count === 3 ? args.integer(2) : 256;
        if (bits <= 0 || bits > MAX_PASSWORD_BITS) {
          throw new CommandError(
            `ERR ACL GENPASS argument must be the number of bits for the output password, a positive number up to ${MAX_PASSWORD_BITS}`,
          );
        }
        reply.text(
          server.host.random
            .bytes(Math.ceil(bits / 8))
            .toString("hex")
            .slice(0, Math.ceil(bits / 4)),
        );
      },
    },
    log: {
      summary: "Lists the latest refusals, or forgets them.",
      syntax: "[count | RESET]",
      arity: -2,
      flags,
      run: showLog,
    },
    dryrun: {
      summary: "Tells whether a user may run a command, without running it.",
      syntax: "username command [arg ...]",
      arity: -4,
      flags,
      run: dryRun,
    },
  },
});

function describeUser({ args, reply, server }: Call): void {
  const fields = server.access.users.named(args.text(2))?.fields();
  if (fields === undefined) return reply.null();
  const rest = Object.entries(fields.rest);
  reply.map(1 + rest.length);
  reply.text("flags");
  reply.set(fields.flags.length);
  for (const value of [...fields.flags, ...rest.flat()]) reply.value(value);
}

function withAclFile({ reply, server }: Call, action: () => void): void {
  if (server.settings.aclfile === "") {
    throw new CommandError(
      "ERR This Redis instance is not configured to use an ACL file. Set 'aclfile', or keep the users in the configuration file with CONFIG REWRITE.",
    );
  }
  try {
    action();
  } catch (error) {
    throw new CommandError(`ERR ${messageOf(error)}`);
  }
  reply.ok();
}

/** As in Redis, only the default user stays connected. */
function loadUsers({ server: { access } }: Call): void {
  access.reloadUsers({ mayBeEmpty: true });
  for (const user of access.users.list())
    if (user !== access.defaultUser) access.users.disconnect(user);
}

function showLog({ args, now, reply, server: { access } }: Call): void {
  if (args.count > 3) throw tooManyArguments(args);
  if (args.is(2, "reset")) {
    access.denials.entries = [];
    return reply.ok();
  }
  const entries = access.denials.entries.slice(
    0,
    args.count === 3 ? Math.max(0, args.integer(2)) : 10,
  );
  reply.array(entries.length);
  for (const { count, reason, context, object, username, at, clientInfo } of entries) {
    reply.map(7);
    for (const value of Object.entries({ count, reason, context, object, username }).flat())
      reply.value(value);
    reply.text("age-seconds");
    reply.double(Math.max(0, now - at) / 1000);
    reply.text("client-info");
    reply.text(clientInfo);
  }
}

function dryRun({ args, reply, server }: Call): void {
  const user = server.access.users.named(args.text(2));
  if (user === undefined) throw new CommandError(`ERR User '${args.text(2)}' not found`);
  const tried = Args.of(args.rest(3));
  const target = server.commands.find(tried);
  if (target === undefined) throw new CommandError(`ERR Command '${args.text(3)}' not found`);
  if (!target.accepts(tried.count)) throw wrongArity(target.name);
  const denial = user.denial(target, tried);
  if (denial === undefined) return reply.ok();
  const action =
    denial.reason === "command"
      ? `run the '${target.name}'`
      : `access the '${tried.text(denial.index)}'`;
  reply.text(`This user has no permissions to ${action} ${denial.reason}`);
}
