import { CommandError, messageOf } from "../../protocol/errors.ts";
import { globMatchesText } from "../../protocol/glob.ts";
import { isName } from "../../sentinel/names.ts";
import type { Call } from "../../server/call.ts";
import { flags, groupOf, monitorOf, orRefuse, saveAndReply, type Subcommands } from "./support.ts";

const BAD_HOST = "ERR Invalid IP address or hostname specified";

export const groupCommands: Subcommands = {
  monitor: {
    summary: "Starts to watch a primary.",
    syntax: "master-name host port quorum",
    arity: 6,
    flags,
    run(call) {
      const { args } = call;
      const monitor = monitorOf(call);
      const quorum = args.integer(5, "ERR Invalid quorum");
      const address = { host: args.text(3), port: args.integer(4, "ERR Invalid port") };
      const name = args.text(2);
      const watch = (): void => {
        if (monitor.names.ipOf(address.host) === undefined) throw new CommandError(BAD_HOST);
        const { primary } = orRefuse(() => monitor.watch(name, address, quorum));
        monitor.events.emit("warning", "+monitor", primary, `quorum ${quorum}`);
        saveAndReply(call);
      };
      if (!isName(address.host)) return watch();
      if (!monitor.options.resolvesHostnames) throw new CommandError(BAD_HOST);
      afterLookup(call, address.host, watch);
    },
  },
  remove: {
    summary: "Stops watching a group.",
    syntax: "master-name",
    arity: 3,
    flags,
    run(call) {
      const group = groupOf(call);
      group.monitor.events.emit("warning", "-monitor", group.primary);
      group.monitor.groups.delete(group.name);
      group.disconnect();
      saveAndReply(call);
    },
  },
  reset: {
    summary: "Forgets the replicas and Sentinels of the matching groups, and any failover.",
    syntax: "pattern",
    arity: 3,
    flags,
    run(call) {
      const { env, groups } = monitorOf(call);
      const pattern = call.args.text(2);
      const matching = [...groups.values()].filter(({ name }) => globMatchesText(pattern, name));
      for (const group of matching) group.reset();
      env.save();
      env.wake(0);
      call.reply.integer(matching.length);
    },
  },
  flushconfig: {
    summary: "Writes the state to the configuration file.",
    arity: 2,
    flags,
    run: saveAndReply,
  },
};

/** Only this client waits for the name. */
function afterLookup(call: Call, host: string, finish: () => void): void {
  const { client, server } = call;
  const wait = { reason: "peer" } as const;
  server.blocking.suspend(client, wait);
  monitorOf(call).names.lookUp(host, () => {
    if (client.wait !== wait) return;
    try {
      finish();
      server.blocking.resume(client);
    } catch (error) {
      server.blocking.abort(client, messageOf(error));
    }
  });
}
