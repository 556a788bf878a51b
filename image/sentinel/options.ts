import type { Environment } from "./environment.ts";
import { isPlainWord } from "./report.ts";

/** A value or a statement that cannot be used. */
export class OptionError extends Error {}

export const defaultOptions = {
  resolvesHostnames: false,
  announcesHostnames: false,
  deniesScriptChanges: true,
  /** Where other Sentinels reach us, if not at the address that our links come from. */
  host: "",
  port: 0,
  /** For other Sentinels. */
  user: "",
  password: "",
};

export type MonitorOptions = typeof defaultOptions;

export interface GroupOptions {
  quorum: number;
  downAfterMs: number;
  failoverTimeoutMs: number;
  parallelSyncs: number;
  /** How long a restarted primary may load before it counts as down. 0 is for ever. */
  rebootDownAfterMs: number;
  notificationScript: string;
  reconfigScript: string;
  /** For the group's servers. */
  user: string;
  password: string;
}

/** One name of sentinel.conf, and of SENTINEL SET or SENTINEL CONFIG. */
export interface Option<Options> {
  readonly key: keyof Options;
  /** Undefined if the text is not of the right form. It may throw `OptionError` to say more. */
  parse(text: string, env: Environment): string | number | boolean | undefined;
}

export function parseCount(text: string, min = 0, max = 2 ** 52): number | undefined {
  return /^\d+$/.test(text) && Number(text) >= min && Number(text) <= max
    ? Number(text)
    : undefined;
}

export function formatOption(value: string | number | boolean): string {
  if (typeof value === "boolean") return value ? "yes" : "no";
  return String(value);
}

const anyText = (text: string): string => text;
const positive = (text: string): number | undefined => parseCount(text, 1);
const yesOrNo = (text: string): boolean | undefined =>
  /^(yes|no)$/i.test(text) ? text.toLowerCase() === "yes" : undefined;

function script(title: string): Option<GroupOptions>["parse"] {
  return (path, env) => {
    if (path === "" || env.isExecutable(path)) return path;
    throw new OptionError(`${title} script seems non existing or non executable`);
  };
}

export const MONITOR_OPTIONS = new Map<string, Option<MonitorOptions>>([
  ["deny-scripts-reconfig", { key: "deniesScriptChanges", parse: yesOrNo }],
  ["resolve-hostnames", { key: "resolvesHostnames", parse: yesOrNo }],
  ["announce-hostnames", { key: "announcesHostnames", parse: yesOrNo }],
  ["announce-ip", { key: "host", parse: (it) => (it === "" || isPlainWord(it) ? it : undefined) }],
  ["announce-port", { key: "port", parse: (text) => parseCount(text, 0, 65535) }],
  ["sentinel-user", { key: "user", parse: anyText }],
  ["sentinel-pass", { key: "password", parse: anyText }],
]);

export const GROUP_OPTIONS = new Map<string, Option<GroupOptions>>([
  ["quorum", { key: "quorum", parse: positive }],
  ["down-after-milliseconds", { key: "downAfterMs", parse: positive }],
  ["failover-timeout", { key: "failoverTimeoutMs", parse: positive }],
  ["parallel-syncs", { key: "parallelSyncs", parse: positive }],
  ["notification-script", { key: "notificationScript", parse: script("Notification") }],
  ["client-reconfig-script", { key: "reconfigScript", parse: script("Client reconfiguration") }],
  ["auth-pass", { key: "password", parse: anyText }],
  ["auth-user", { key: "user", parse: anyText }],
  ["master-reboot-down-after-period", { key: "rebootDownAfterMs", parse: (it) => parseCount(it) }],
]);
