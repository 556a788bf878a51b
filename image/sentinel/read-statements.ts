import type { Address } from "../host/host.ts";
import type { Group } from "./group.ts";
import { checkAddress, type Monitor } from "./monitor.ts";
import { GROUP_OPTIONS, MONITOR_OPTIONS, type Option, OptionError, parseCount } from "./options.ts";

/** The words of a line of sentinel.conf, after `sentinel`. */
export type Statement = readonly string[];

const UNRECOGNIZED = "Unrecognized sentinel configuration statement, or wrong number of arguments.";

/** A group's statements may stand before the line that creates it, so those lines are read first. */
export function inReadingOrder<Line extends { readonly words: Statement }>(lines: Line[]): Line[] {
  const rank = ({ words }: Line): number => Number(words[0]?.toLowerCase() !== "monitor");
  return lines.toSorted((left, right) => rank(left) - rank(right));
}

/** Throws `OptionError`. */
export function readStatement(monitor: Monitor, [spelling = "", ...words]: Statement): void {
  const name = spelling.toLowerCase();
  const option = MONITOR_OPTIONS.get(name);
  if (words.length === 1) {
    if (option !== undefined) return assign(monitor, monitor.options, option, name, words[0]);
    if (name === "current-epoch") return void readEpoch(monitor, words[0]);
    if (name !== "myid") throw new OptionError(UNRECOGNIZED);
    if (!/^\w{40}$/.test(words[0])) throw new OptionError("Malformed Sentinel id in myid option.");
    monitor.id = words[0];
  } else if (name === "monitor" && words.length === 4) {
    monitor.watch(words[0], readAddress(words.slice(1)), parseCount(words[3]) ?? 0);
  } else {
    const read = groupStatement(name, words.slice(1));
    const group = monitor.groups.get(words[0]);
    if (read === undefined) throw new OptionError(UNRECOGNIZED);
    if (group === undefined) throw new OptionError("No such master with specified name.");
    read(group);
  }
}

function groupStatement(name: string, words: Statement): ((group: Group) => unknown) | undefined {
  const option = GROUP_OPTIONS.get(name);
  if (option !== undefined && name !== "quorum" && words.length === 1) {
    return (group) => assign(group.monitor, group.options, option, name, words[0]);
  }
  switch (`${name}/${words.length}`) {
    case "config-epoch/1":
      return (group) => (group.configEpoch = readEpoch(group.monitor, words[0]));
    case "leader-epoch/1":
      return (group) => (group.election.votedEpoch = readEpoch(group.monitor, words[0]));
    case "known-slave/2":
    case "known-replica/2":
      return (group) => group.serverAt(readAddress(words)) ?? group.addReplica(readAddress(words));
    case "known-sentinel/2":
      // Old files have these, and without an ID it must be discovered again.
      return () => undefined;
    case "known-sentinel/3":
      return (group) => {
        group.removePeer(words[2]);
        if (words[2] !== group.monitor.id) group.addPeer(readAddress(words), words[2]);
      };
    case "rename-command/2":
      return (group) => group.renamedCommands.set(words[0].toUpperCase(), words[1]);
    default:
      return undefined;
  }
}

function assign<Options extends object>(
  { env }: Monitor,
  options: Options,
  option: Option<Options>,
  name: string,
  text: string,
): void {
  const value = option.parse(text, env);
  if (value === undefined) throw new OptionError(`Invalid value '${text}' for ${name}.`);
  Object.assign(options, { [option.key]: value });
}

function readAddress([host, port]: Statement): Address {
  return checkAddress({ host, port: parseCount(port) ?? 0 });
}

function readEpoch(monitor: Monitor, text: string): number {
  const epoch = parseCount(text);
  if (epoch === undefined) throw new OptionError(`Invalid epoch '${text}'.`);
  monitor.epoch = Math.max(monitor.epoch, epoch);
  return epoch;
}
