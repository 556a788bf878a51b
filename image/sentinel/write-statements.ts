import type { Group } from "./group.ts";
import type { Monitor } from "./monitor.ts";
import { defaultOptions, formatOption, GROUP_OPTIONS, MONITOR_OPTIONS } from "./options.ts";
import { DEFAULT_PERIODS } from "./periods.ts";
import type { Statement } from "./read-statements.ts";

const GROUP_DEFAULTS = new Map([
  ["down-after-milliseconds", String(DEFAULT_PERIODS["default-down-after"])],
  ["failover-timeout", String(DEFAULT_PERIODS["default-failover-timeout"])],
  ["parallel-syncs", "1"],
  ["master-reboot-down-after-period", "0"],
]);

/**
 * The state as Redis's statements. Those that the file had keep their order, and so stay beside
 * their comments; a default is written only if the file had it.
 */
export function writeStatements(monitor: Monitor, original: readonly Statement[]): Statement[] {
  const order = original.map(subjectOf);
  const isWanted = (statement: Statement, fallback: string): boolean => {
    const value = statement.at(-1);
    return value !== fallback || (value !== "" && order.includes(subjectOf(statement)));
  };
  const statements = [
    ["myid", monitor.id],
    ...[...MONITOR_OPTIONS].flatMap(([name, { key }]) => {
      const statement = [name, formatOption(monitor.options[key])];
      return isWanted(statement, formatOption(defaultOptions[key])) ? [statement] : [];
    }),
    ...[...monitor.groups.values()].flatMap((group) => describeGroup(group, isWanted)),
    ["current-epoch", String(monitor.epoch)],
  ];
  const rank = (statement: Statement): number => {
    const index = order.indexOf(subjectOf(statement));
    return index < 0 ? order.length : index;
  };
  return statements.toSorted((left, right) => rank(left) - rank(right));
}

function describeGroup(
  group: Group,
  isWanted: (statement: Statement, fallback: string) => boolean,
): Statement[] {
  const { election, leader, options } = group;
  const line = (name: string, ...words: (string | number)[]): Statement =>
    [name, group.name, ...words].map(String);
  return [
    line("monitor", leader.address.host, leader.address.port, options.quorum),
    ...[...GROUP_OPTIONS]
      .map(([name, { key }]) => line(name, options[key]))
      .filter((it) => it[0] !== "quorum" && isWanted(it, GROUP_DEFAULTS.get(it[0]) ?? "")),
    line("config-epoch", group.configEpoch),
    line("leader-epoch", election.votedEpoch),
    ...group.servers
      .filter((server) => server !== leader)
      .map(({ address }) => line("known-replica", address.host, address.port)),
    ...group.peers.map(({ address, id }) => line("known-sentinel", address.host, address.port, id)),
    ...[...group.renamedCommands].map((names) => line("rename-command", ...names)),
  ];
}

function subjectOf(statement: Statement): string {
  const name = statement[0].toLowerCase();
  return statement.length > 2 ? `${name} ${statement[1]}` : name;
}
