import { SLOT_COUNT } from "../protocol/slots.ts";
import { Fields, FormatError } from "./json.ts";
import type { Ledger } from "./ledger.ts";
import { isAnnouncedAddress, isHostname, isNodeId } from "./names.ts";
import { ClusterNode, NO_ENDPOINT } from "./node.ts";
import { type LineOptions, nodeLine } from "./node-line.ts";
import { BUS_PORT_OFFSET } from "./profile.ts";
import { SlotSet } from "./slot-set.ts";
import { Topology } from "./topology.ts";

/** Of the `shoal` variable, which Redis skips. */
const STATE_VERSION = 1;
const MIN_WORDS = 8;
const MAX_PORT = 65_535;
/** Later versions of Redis put more fields after the host name. */
const ADDRESS = /^([^,]*):(\d+)(?:@(\d+))?(?:,([^,]*).*)?$/;
const MARK = /^\[(\d+)-([<>])-(\w+)\]$/;

/** nodes.conf, in Redis's format. */
export function formatNodesFile(topology: Topology, ledger: Ledger, options: LineOptions): string {
  const { currentEpoch, lacksCopy, lastVoteEpoch, myself, peers } = topology;
  const lines = [myself, ...peers].map((node) => nodeLine(topology, node, options));
  const variables = ["vars", "currentEpoch", currentEpoch, "lastVoteEpoch", lastVoteEpoch];
  if (lacksCopy || !ledger.isEmpty) {
    const state = JSON.stringify({ version: STATE_VERSION, lacksCopy, ledger });
    variables.push("shoal", Buffer.from(state).toString("base64url"));
  }
  return `${[...lines, variables.join(" ")].join("\n")}\n`;
}

/**
 * Fills `ledger`, and returns the rest. Failure flags are left out: they were true of some earlier
 * time. Throws `FormatError`.
 */
export function parseNodesFile(text: string, ledger: Ledger): Topology {
  const lines = text
    .split("\n")
    .map((line) => line.split(/[\s\0]+/).filter(Boolean))
    .filter((words) => words.length > 0);
  const nodeLines = lines.filter(([first]) => first !== "vars");
  const own = nodeLines.filter((words) => words[2]?.split(",").includes("myself"));
  if (own.length !== 1) throw new FormatError("exactly one node must be flagged myself");
  const topology = new Topology(new ClusterNode(checkedId(own[0][0]), NO_ENDPOINT));
  for (const [id] of nodeLines) nodeNamed(topology, id);
  for (const words of nodeLines) readNode(topology, words);
  for (const words of lines) if (words[0] === "vars") readVariables(topology, ledger, words);
  return topology;
}

function readNode(topology: Topology, words: readonly string[]): void {
  const [id, address, flagList, primaryId, , , epoch] = words;
  if (words.length < MIN_WORDS) throw new FormatError(`the line of node ${id} is too short`);
  const node = nodeNamed(topology, id);
  const flags = flagList.split(",");
  readAddress(node, address);
  node.neverFailsOver = flags.includes("nofailover");
  node.isPrimary = !flags.includes("slave");
  if (primaryId !== "-") topology.makeReplica(node, nodeNamed(topology, primaryId).id);
  else topology.raiseConfigEpoch(node, count(epoch));
  const rest = words.slice(MIN_WORDS);
  const slots = SlotSet.parse(rest.filter((word) => !word.startsWith("[")).join(" "));
  if (slots === undefined) throw new FormatError(`node ${id} has a bad slot range`);
  topology.assign(slots, node);
  for (const word of rest) if (word.startsWith("[")) readMark(topology, word);
}

function readAddress(node: ClusterNode, address: string): void {
  const [, ip = " ", port, busPort, hostname = ""] = ADDRESS.exec(address) ?? [];
  const endpoint = {
    ip,
    port: Number(port),
    busPort: busPort === undefined ? Number(port) + BUS_PORT_OFFSET : Number(busPort),
    plainPort: 0,
  };
  const hasPorts = Math.max(endpoint.port, endpoint.busPort) <= MAX_PORT;
  if (!isAnnouncedAddress(ip) || !isHostname(hostname) || !hasPorts) {
    throw new FormatError(`node ${node.id} has a bad address`);
  }
  node.endpoint = endpoint;
  node.hostname = hostname;
}

function readMark(topology: Topology, word: string): void {
  const [, slot, direction, id] = MARK.exec(word) ?? [];
  if (!(Number(slot) < SLOT_COUNT)) throw new FormatError(`bad migration mark '${word}'`);
  const marks = direction === ">" ? topology.migrating : topology.importing;
  marks.set(Number(slot), nodeNamed(topology, id));
}

function readVariables(topology: Topology, ledger: Ledger, words: readonly string[]): void {
  if (words.length % 2 === 0) throw new FormatError("a variable has no value");
  for (let at = 1; at < words.length; at += 2) {
    const value = words[at + 1];
    if (words[at] === "currentEpoch") topology.observeEpoch(count(value));
    if (words[at] === "lastVoteEpoch") topology.lastVoteEpoch = count(value);
    if (words[at] !== "shoal") continue;
    const state = Fields.parse(Buffer.from(value, "base64url").toString());
    if (state.count("version") > STATE_VERSION) {
      throw new FormatError("it was written by a later version of Shoal");
    }
    topology.lacksCopy = state.flag("lacksCopy");
    ledger.load(state.object("ledger"));
  }
}

function nodeNamed(topology: Topology, id: string): ClusterNode {
  if (!topology.nodes.has(id)) topology.add(new ClusterNode(checkedId(id), NO_ENDPOINT));
  return topology.nodes.get(id)!;
}

function checkedId(id: string): string {
  if (!isNodeId(id)) throw new FormatError(`bad node ID '${id}'`);
  return id;
}

function count(word: string): number {
  if (/^\d+$/.test(word) && Number.isSafeInteger(Number(word))) return Number(word);
  throw new FormatError(`bad epoch '${word}'`);
}
