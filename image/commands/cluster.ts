import { failoverCommands } from "./cluster/failover.ts";
import { membershipCommands } from "./cluster/membership.ts";
import { moveCommands } from "./cluster/moves.ts";
import { slotCommands } from "./cluster/slots.ts";
import { clusterOf } from "./cluster/support.ts";
import { syncslots } from "./cluster/syncslots.ts";
import { viewCommands } from "./cluster/views.ts";
import { command } from "./table/command.ts";

export { migrate } from "./cluster/migrate.ts";

export const cluster = command({
  summary: "Inspects and changes this node's view of the cluster.",
  arity: -2,
  subcommands: {
    ...viewCommands,
    ...membershipCommands,
    ...slotCommands,
    ...failoverCommands,
    ...moveCommands,
    syncslots,
  },
});

export const asking = command({
  summary: "Lets the next command use a slot that this node is importing.",
  arity: 1,
  flags: ["fast"],
  categories: ["connection"],
  run(call) {
    clusterOf(call).router.admitAsking(call.client);
    call.reply.ok();
  },
});

export const readonly = command({
  summary: "Lets this connection read from a replica.",
  arity: 1,
  flags: ["loading", "stale", "fast"],
  categories: ["connection"],
  run(call) {
    clusterOf(call);
    call.client.readsFromReplica = true;
    call.reply.ok();
  },
});

export const readwrite = command({
  summary: "Has this connection's reads redirected to the primary again.",
  arity: 1,
  flags: ["loading", "stale", "fast"],
  categories: ["connection"],
  run(call) {
    clusterOf(call);
    call.client.readsFromReplica = false;
    call.reply.ok();
  },
});
