import { command } from "./table/command.ts";

export const info = command({
  summary: "Describes the server's state and statistics.",
  syntax: "[section ...]",
  arity: -1,
  flags: ["loading", "stale", "sentinel"],
  categories: ["dangerous"],
  tips: ["nondeterministic_output", "request_policy:all_shards", "response_policy:special"],
  run({ args, reply, server }) {
    reply.verbatim(server.describe(args.texts(1).map((name) => name.toLowerCase())));
  },
});

export const time = command({
  summary: "Returns the server's time, in seconds and microseconds.",
  arity: 1,
  flags: ["loading", "stale", "fast"],
  tips: ["nondeterministic_output"],
  run({ reply, server }) {
    const now = server.host.clock.now();
    reply.list([Math.floor(now / 1000), (now % 1000) * 1000]);
  },
});
