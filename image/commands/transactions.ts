import { CommandError } from "../protocol/errors.ts";
import { command } from "./table/command.ts";
import { keysFrom } from "./table/key-specs.ts";

const flags = ["noscript", "loading", "stale", "fast", "allow_busy"] as const;

export const multi = command({
  summary: "Starts a transaction.",
  arity: 1,
  flags,
  run({ client, reply, server }) {
    if (client.transaction !== undefined)
      throw new CommandError("ERR MULTI calls can not be nested");
    server.transactions.begin(client);
    reply.ok();
  },
});

export const discard = command({
  summary: "Drops the commands of a transaction.",
  arity: 1,
  flags,
  run({ client, reply, server }) {
    if (client.transaction === undefined) throw new CommandError("ERR DISCARD without MULTI");
    server.transactions.discard(client);
    reply.ok();
  },
});

export const exec = command({
  summary: "Runs the commands of a transaction, with no other client's between them.",
  arity: 1,
  flags: ["noscript", "loading", "stale", "skip_slowlog"],
  traitsOf: ({ client, command: { is } }) => client.transaction?.traitsOver(is) ?? is,
  run(call) {
    const { client, reply, server } = call;
    const { transaction } = client;
    if (transaction === undefined) throw new CommandError("ERR EXEC without MULTI");
    const watchFailed = server.transactions.watches.hasFailed(client);
    server.transactions.discard(client);
    if (transaction.isDoomed) {
      throw new CommandError("EXECABORT Transaction discarded because of previous errors.");
    }
    if (watchFailed) return reply.nullArray();
    reply.array(transaction.queued.length);
    return server.transactions.run(call, transaction);
  },
});

export const watch = command({
  summary: "Makes the next transaction fail if any of the keys changes first.",
  arity: -2,
  flags,
  keys: keysFrom(1, "inspect"),
  run({ args, client, db, reply, server }) {
    if (client.transaction !== undefined)
      throw new CommandError("ERR WATCH inside MULTI is not allowed");
    for (const key of args.rest(1)) server.transactions.watches.add(client, db, key);
    reply.ok();
  },
});

export const unwatch = command({
  summary: "Forgets the watched keys.",
  arity: 1,
  flags,
  run({ client, reply, server }) {
    server.transactions.watches.clear(client);
    reply.ok();
  },
});
