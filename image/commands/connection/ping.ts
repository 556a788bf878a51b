import { wrongArity } from "../../protocol/errors.ts";
import { command } from "../table/command.ts";

export const ping = command({
  summary: "Checks that the server answers.",
  syntax: "[message]",
  arity: -1,
  flags: ["fast", "sentinel"],
  tips: ["request_policy:all_shards", "response_policy:all_succeeded"],
  run({ args, client, reply }) {
    if (args.count > 2) throw wrongArity("ping");
    if (client.subscriptionCount > 0 && reply.protocol === 2)
      reply.list(["pong", args.count > 1 ? args.at(1) : ""]);
    else if (args.count > 1) reply.bulk(args.at(1));
    else reply.status("PONG");
  },
});

export const echo = command({
  summary: "Returns its argument.",
  arity: 2,
  flags: ["loading", "stale", "fast"],
  run({ args, reply }) {
    reply.bulk(args.at(1));
  },
});

export const quit = command({
  summary: "Closes the connection.",
  arity: -1,
  flags: ["noscript", "loading", "stale", "fast", "no_auth", "allow_busy"],
  run({ client, reply, server }) {
    reply.ok();
    server.clients.closeAfterReply(client);
  },
});
