import { CommandError, notAnInteger, syntaxError, wrongArity } from "../../protocol/errors.ts";
import type { DataServer } from "../../sentinel/data-server.ts";

import type { Group } from "../../sentinel/group.ts";
import { isEpoch } from "../../sentinel/hello.ts";
import { CRASH_POINTS } from "../../sentinel/monitor.ts";
import { bestSuccessor, isReachable } from "../../sentinel/successor.ts";
import type { Call } from "../../server/call.ts";
import { flags, groupOf, monitorOf, type Subcommands } from "./support.ts";

const NO_SUCCESSOR = "NOGOODSLAVE No suitable replica to promote";

export const failoverCommands: Subcommands = {
  failover: {
    summary: "Hands a group over to a replica, without a vote. It forces only if it must.",
    syntax: "master-name [TO host port]",
    arity: -3,
    flags,
    run(call) {
      const group = groupOf(call);
      const { env } = group.monitor;
      const target = call.args.count === 3 ? undefined : parseTarget(call, group);
      if (group.failover) throw new CommandError("INPROG Failover already in progress");
      if (!(target ? isReachable(target) : bestSuccessor(group)))
        throw new CommandError(NO_SUCCESSOR);
      env.log.warning(`Executing user requested FAILOVER of '${group.name}'`);
      group.election.decree(target);
      call.reply.ok();
    },
  },
  "is-master-down-by-addr": {
    summary: "Tells another Sentinel whether a primary looks down, and votes if given an ID.",
    syntax: "host port epoch id|*",
    arity: 6,
    flags,
    run(call) {
      const { args, client, reply, server } = call;
      const monitor = monitorOf(call);
      const address = { host: args.text(2), port: args.integer(3) };
      const epoch = args.integer(4);
      const candidate = args.text(5);
      if (!isEpoch(epoch)) throw notAnInteger;
      if (!server.replication.peers.admits(client, "sentinel")) {
        throw new CommandError("NOPERM a Sentinel of this group must prove the peer secret");
      }
      // The question names no group, and several can watch one primary.
      const watching = [...monitor.groups.values()].filter(({ primary }) =>
        monitor.isSame(primary.address, address),
      );
      const failing = watching.filter(({ primary }) => primary.isDown);
      const isDown = Number(!monitor.isTilted && failing.length > 0);
      const elections = (failing.length > 0 ? failing : watching).map(({ election }) => election);
      if (elections.length === 0 || candidate === "*") return reply.value([isDown, "*", 0]);
      const refusing = elections.filter((election) => !election.vote(candidate, epoch));
      const { votedEpoch, votedFor } = refusing.at(0) ?? elections[0];
      reply.value([isDown, votedFor ?? "*", votedEpoch]);
    },
  },
  "simulate-failure": {
    summary: "Makes this Sentinel crash at a point of its next failover.",
    syntax: "[CRASH-AFTER-ELECTION] [CRASH-AFTER-PROMOTION] [HELP]",
    arity: -2,
    flags,
    run(call) {
      const { crashPoints, env } = monitorOf(call);
      const words = call.args.texts(2).map((word) => word.toLowerCase());
      if (words.includes("help")) return call.reply.value(CRASH_POINTS);
      const points = CRASH_POINTS.filter((point) => words.includes(point));
      if (points.length < new Set(words).size) {
        throw new CommandError("ERR Unknown failure simulation specified");
      }
      crashPoints.clear();
      for (const point of points) {
        crashPoints.add(point);
        env.log.warning(`Failure simulation: ${point}`);
      }
      call.reply.ok();
    },
  },
};

function parseTarget({ args }: Call, group: Group): DataServer {
  if (args.count !== 6) throw wrongArity("sentinel|failover");
  if (!args.is(3, "to")) throw syntaxError;
  const target = group.serverAt({ host: args.text(4), port: args.integer(5) });
  if (target === undefined || target === group.primary) {
    throw new CommandError("ERR The target is not a known replica of that master");
  }
  return target;
}
