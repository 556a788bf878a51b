import { oneLine } from "../protocol/reply.ts";
import type { InfoFields } from "./part.ts";
import type { Server } from "./server.ts";

const TITLES = [
  "Server",
  "Clients",
  "Memory",
  "Persistence",
  "Stats",
  "Replication",
  "CPU",
  "Modules",
  "Commandstats",
  "Errorstats",
  "Latencystats",
  "Cluster",
  "Keyspace",
  "Sentinel",
  "Shoal",
];
const ONLY_ON_REQUEST = new Set(["commandstats", "latencystats"]);
const SENTINEL_SECTIONS = new Set(["server", "clients", "stats", "cpu", "sentinel", "shoal"]);

/** The fields that all parts give to one section. */
export function infoFields(server: Server, section: string): InfoFields {
  const fields: InfoFields = Object.create(null);
  for (const part of server.parts) Object.assign(fields, part.info?.[section]?.());
  return fields;
}

/** The text of INFO, for section names in lower case. None means the default ones. */
export function infoText(server: Server, names: readonly string[]): string {
  const wantsAll = names.includes("all") || names.includes("everything");
  const wantsDefault = names.length === 0 || names.includes("default");
  return TITLES.filter((title) => {
    const section = title.toLowerCase();
    if (server.sentinel ? !SENTINEL_SECTIONS.has(section) : section === "sentinel") return false;
    return wantsAll || names.includes(section) || (wantsDefault && !ONLY_ON_REQUEST.has(section));
  })
    .map((title) => `# ${title}\r\n${formatFields(infoFields(server, title.toLowerCase()))}`)
    .join("\r\n");
}

/** `name:value` lines, as INFO and CLUSTER INFO have them. */
export function formatFields(fields: InfoFields): string {
  let lines = "";
  for (const name in fields) {
    const value = fields[name];
    const text = typeof value === "boolean" ? Number(value) : value;
    lines += `${oneLine(name)}:${typeof text === "string" ? oneLine(text) : text}\r\n`;
  }
  return lines;
}
