import { CommandError } from "../../protocol/errors.ts";
import { command } from "../table/command.ts";

export const wait = command({
  summary: "Waits until enough replicas have this connection's writes, and returns how many do.",
  syntax: "replicas timeout",
  arity: 3,
  flags: ["noscript"],
  group: "connection",
  tips: ["request_policy:all_shards", "response_policy:agg_min"],
  run({ args, canBlock, client, reply, server }) {
    const { downstream, isReplica, waits } = server.replication;
    if (isReplica) {
      throw new CommandError(
        "ERR WAIT cannot be used with replica instances. Writes to a replica stay local.",
      );
    }
    const wanted = args.integer(1);
    const timeoutMs = args.integer(2, "ERR timeout is not an integer or out of range");
    if (timeoutMs < 0) throw new CommandError("ERR timeout is negative");
    const count = downstream.countAt(client.writeOffset);
    if (count >= wanted || !canBlock) reply.integer(count);
    else waits.add(client, wanted, timeoutMs);
  },
});
