import { syntaxError } from "../protocol/errors.ts";
import type { Call } from "../server/call.ts";
import type { Database } from "../store/database.ts";
import { databaseIndex, databaseNumbered, refuseInCluster } from "./support/database-argument.ts";
import { command } from "./table/command.ts";

export const select = command({
  summary: "Chooses the database for this connection.",
  arity: 2,
  group: "connection",
  flags: ["loading", "stale", "fast"],
  run(call) {
    const index = databaseIndex(call, 1);
    if (index !== 0) refuseInCluster(call, "SELECT");
    call.client.db = databaseNumbered(call, index);
    call.reply.ok();
  },
});

export const dbsize = command({
  summary: "Counts the keys of the database.",
  arity: 1,
  flags: ["readonly", "fast"],
  categories: ["keyspace"],
  tips: ["request_policy:all_shards", "response_policy:agg_sum"],
  run({ db, reply, server }) {
    reply.integer(server.store.visibleKeyCount(db));
  },
});

export const flushdb = command({
  summary: "Deletes every key of the database.",
  syntax: "[ASYNC | SYNC]",
  arity: -1,
  flags: ["write"],
  categories: ["keyspace", "dangerous"],
  tips: ["request_policy:all_shards", "response_policy:all_succeeded"],
  run: (call) => flush(call, [call.db]),
});

export const flushall = command({
  ...flushdb,
  summary: "Deletes every key of every database.",
  run(call) {
    flush(call, call.server.store.databases);
    call.server.hooks.flushedAll.emit();
  },
});

export const swapdb = command({
  summary: "Exchanges the keys of two databases.",
  arity: 3,
  flags: ["write", "fast"],
  categories: ["keyspace", "dangerous"],
  run(call) {
    refuseInCluster(call, "SWAPDB");
    const first = databaseIndex(call, 1, "ERR invalid first DB index");
    const second = databaseIndex(call, 2, "ERR invalid second DB index");
    call.server.data.swap(databaseNumbered(call, first), databaseNumbered(call, second));
    call.changes.count();
    call.reply.ok();
  },
});

function flush({ args, reply, changes, server }: Call, databases: readonly Database[]): void {
  if (args.count > 2 || (args.count === 2 && !args.is(1, "async") && !args.is(1, "sync"))) {
    throw syntaxError;
  }
  const lazily =
    args.count === 1 ? server.settings["lazyfree-lazy-user-flush"] : args.is(1, "async");
  changes.count(server.data.flush(databases, lazily));
  // A replica may hold keys even when we have none.
  changes.verbatim = true;
  reply.ok();
}
