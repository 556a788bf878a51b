import { CommandError } from "../../protocol/errors.ts";
import { describePeer, describeServer } from "../../sentinel/describe.ts";
import { command } from "../table/command.ts";
import { flags, groupOf, monitorOf, type Subcommands } from "./support.ts";

const ofOneGroup = { syntax: "master-name", arity: 3, flags };

const replicas = command({
  summary: "Describes a group's replicas.",
  ...ofOneGroup,
  run(call) {
    const announced = groupOf(call).replicas.filter(({ report }) => report?.isAnnounced !== false);
    call.reply.value(announced.map(describeServer));
  },
});

export const queryCommands: Subcommands = {
  "get-master-addr-by-name": {
    summary: "Returns the host and port of a group's primary.",
    ...ofOneGroup,
    run(call) {
      const leader = monitorOf(call).groups.get(call.args.text(2))?.leader;
      if (leader === undefined) call.reply.nullArray();
      else call.reply.value([leader.announcedHost, String(leader.address.port)]);
    },
  },
  masters: {
    summary: "Describes the primary of every group.",
    arity: 2,
    flags,
    run(call) {
      const groups = [...monitorOf(call).groups.values()];
      call.reply.value(groups.map(({ primary }) => describeServer(primary)));
    },
  },
  master: {
    summary: "Describes a group's primary.",
    ...ofOneGroup,
    run: (call) => call.reply.value(describeServer(groupOf(call).primary)),
  },
  replicas,
  slaves: { ...replicas, summary: "The older name of REPLICAS." },
  sentinels: {
    summary: "Describes a group's other Sentinels.",
    ...ofOneGroup,
    run: (call) => call.reply.value(groupOf(call).peers.map(describePeer)),
  },
  myid: {
    summary: "Returns this Sentinel's ID.",
    arity: 2,
    flags,
    run: (call) => call.reply.text(monitorOf(call).id),
  },
  ckquorum: {
    summary: "Checks that enough Sentinels answer to fail a group over.",
    ...ofOneGroup,
    run(call) {
      const { majority, options, peers } = groupOf(call);
      const usable = 1 + peers.filter(({ isDown }) => !isDown).length;
      const count = `${usable} usable Sentinels.`;
      const missed = [
        ...(usable < options.quorum ? ["specified quorum for this master"] : []),
        ...(usable < majority ? ["majority and authorize a failover"] : []),
      ].map((goal) => `Not enough available Sentinels to reach the ${goal}`);
      if (missed.length > 0) throw new CommandError(`NOQUORUM ${count} ${missed.join(". ")}`);
      call.reply.status(`OK ${count} Quorum and failover authorization can be reached`);
    },
  },
  "info-cache": {
    summary: "Returns the last INFO of each server of some groups, or of all, with its age.",
    syntax: "[master-name ...]",
    arity: -2,
    flags,
    run(call) {
      const { groups, nowMs } = monitorOf(call);
      const names = call.args.texts(2);
      const asked = [...groups.values()].filter((it) => !names.length || names.includes(it.name));
      call.reply.value(
        asked.flatMap(({ name, servers }) => [
          name,
          servers.map(({ report, reportedAtMs }) =>
            report ? [Math.floor(nowMs - reportedAtMs), report.text] : [0, null],
          ),
        ]),
      );
    },
  },
  "pending-scripts": {
    summary: "Lists the scripts that run or wait to.",
    arity: 2,
    flags,
    run(call) {
      const { nowMs, scripts } = monitorOf(call);
      const duration = (spanMs: number): string => String(Math.max(0, Math.floor(spanMs)));
      call.reply.value(
        [...scripts.jobs].map(({ args, atMs, attempts, path, process: child }) => ({
          argv: [path, ...args],
          flags: child ? "running" : "scheduled",
          pid: String(child?.id ?? 0),
          [child ? "run-time" : "run-delay"]: duration(child ? nowMs - atMs : atMs - nowMs),
          "retry-num": String(attempts),
        })),
      );
    },
  },
};
