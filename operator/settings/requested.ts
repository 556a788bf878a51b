import type { Spec } from "../api/spec.ts";
import type { RefusedSetting } from "../api/status.ts";

export type Settings = Readonly<Record<string, string>>;

/** `spec.config`, sorted by what the operator can tell without asking a server. */
export interface RequestedSettings {
  /** Still to be tried on a server, which alone knows its own settings. */
  readonly live: Settings;
  /** Checked here, because no server can try them out. */
  readonly atStart: Settings;
  readonly refused: readonly RefusedSetting[];
}

/** What the operator owns, and the field to use in its place, if there is one. */
const OWNED: readonly [pattern: RegExp, field?: string][] = [
  [/^(cluster-node-timeout|shoal-failure-timeout)$/, "spec.failureTimeoutMs"],
  [/^shoal-durability$/, "spec.durability"],
  [/^shoal-import$/, "spec.bootstrap"],
  [/^(requirepass|aclfile|user)$/, "spec.auth"],
  [/^tls-/, "spec.tls"],
  [/^(cluster-allow-replica-migration|shoal-replica-drift)$/, "spec.spareReplicas"],
  [/^(port|bind|bind-source-addr|protected-mode|unixsocket.*|include)$/],
  [/^(dir|dbfilename|appendfilename|appenddirname|logfile|pidfile|daemonize|enable-.*)$/],
  [/^(replicaof|masterauth|masteruser|replica-announce.*|replica-read-only|rename-command)$/],
  [/^(sentinel|cluster-(enabled|port|config-file|announce-.*|replica-no-failover))$/],
  [/^shoal-(http-port|.*-file|reload-files|handover-on-shutdown|restart-check|sentinels)$/],
  [/^shoal-(refuse-empty-primary|fast-failure|await-role|disconnect-on-demotion|import-source)$/],
];

const AT_START = new Map([
  ["databases", { pattern: /^[1-9]\d{0,3}$/, expected: "a number from 1 to 9999" }],
  ["tcp-backlog", { pattern: /^[1-9]\d{0,5}$/, expected: "a number from 1 to 999999" }],
  ["rdbchecksum", { pattern: /^(yes|no)$/, expected: "yes or no" }],
]);

const FEWEST_CLIENTS = 32;

/** `startedWith` has the last good values, which stay in force while a new one is refused. */
export function sortSettings(spec: Spec, startedWith: Settings): RequestedSettings {
  const live: Record<string, string> = {};
  const atStart: Record<string, string> = {};
  const refused: RefusedSetting[] = [];
  const seen = new Set<string>();
  for (const [key, value] of Object.entries(spec.config ?? {})) {
    const name = canonicalName(key);
    const text = toText(value);
    const reason = seen.has(name) ? `it repeats ${name}` : complaintAbout(spec, name, text);
    seen.add(name);
    if (reason !== undefined) refused.push({ name: key, reason });
    else if (text !== undefined) (AT_START.has(name) ? atStart : live)[name] = text;
    if (reason !== undefined && Object.hasOwn(startedWith, name))
      atStart[name] ??= startedWith[name];
  }
  return { live, atStart, refused };
}

export function canonicalName(key: string): string {
  return key.toLowerCase().replace("slave", "replica").replace("ziplist", "listpack");
}

/** YAML reads `no` as false and `20` as a number. Both must mean what the user typed. */
function toText(value: unknown): string | undefined {
  if (typeof value === "boolean") return value ? "yes" : "no";
  return typeof value === "string" || typeof value === "number" ? String(value) : undefined;
}

function complaintAbout(spec: Spec, name: string, text: string | undefined): string | undefined {
  if (!/^[a-z][a-z0-9_-]*$/.test(name)) return "it is not a setting's name";
  const owned = OWNED.find(([pattern]) => pattern.test(name));
  if (owned) return `the operator owns it${owned[1] ? `: use ${owned[1]}` : ""}`;
  if (text === undefined) return "its value must be a string, a number or a boolean";
  if (name === "databases" && spec.mode === "Cluster") return "Cluster mode has one database";
  if (name === "maxclients" && Number(text) < FEWEST_CLIENTS) {
    return `below ${FEWEST_CLIENTS}, it could lock out the operator and the replicas`;
  }
  const check = AT_START.get(name);
  return check && !check.pattern.test(text) ? `its value must be ${check.expected}` : undefined;
}
