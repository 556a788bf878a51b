import { ports } from "../api/names.ts";
import type { Desired } from "../desired.ts";
import { REPLICATION_USER } from "./acl.ts";
import { CONFIG_FILE } from "./config-map.ts";
import { hostOf, type PodSet } from "./pod-sets.ts";
import { secretKeys } from "./secrets.ts";

export const paths = {
  data: "/data",
  config: "/etc/shoal/config",
  secrets: "/etc/shoal/secrets",
} as const;

type Directive = readonly [name: string, ...words: (string | number)[]];

/** The command line of a set's pods. The kubelet fills in `$(POD_NAME)` and `$(POD_IP)`. */
export function commandOf(desired: Desired, set: PodSet): string[] {
  const host = hostOf(desired, set.kind, "$(POD_NAME)");
  if (set.kind === "sentinel") {
    const directives = [...common(secretKeys.sentinelUsers), ...sentinel(host)];
    return ["/usr/local/bin/shoal-sentinel", `${paths.data}/sentinel.conf`, ...flags(directives)];
  }
  const directives = [
    ...common(secretKeys.serverUsers),
    ...server(desired, set, host),
    ...Object.entries(desired.settings.atStart),
  ];
  return ["/usr/local/bin/shoal-server", `${paths.config}/${CONFIG_FILE}`, ...flags(directives)];
}

function flags(directives: readonly Directive[]): string[] {
  return directives.flatMap(([name, ...words]) => [`--${name}`, ...words.map(String)]);
}

function common(usersFile: string): Directive[] {
  return [
    ["dir", paths.data],
    ["aclfile", `${paths.secrets}/${usersFile}`],
    ["masteruser", REPLICATION_USER],
    ["shoal-masterauth-file", `${paths.secrets}/${secretKeys.replicationPassword}`],
    ["shoal-peer-secret-file", `${paths.secrets}/${secretKeys.peerSecret}`],
    ["shoal-reload-files", "yes"],
    ["shoal-http-port", ports.metrics],
  ];
}

function server(desired: Desired, set: PodSet, host: string): Directive[] {
  if (desired.mode === "Standalone") return [["replica-announce-ip", host]];
  const safeguards: Directive[] = [
    ["shoal-handover-on-shutdown", "yes"],
    ["shoal-restart-check", "yes"],
    ["shoal-refuse-empty-primary", "yes"],
  ];
  if (desired.mode === "Sentinel") {
    const sentinels = `${desired.names.sentinelNodes}.${desired.namespace}.svc`;
    return [
      ...safeguards,
      ["replica-announce-ip", host],
      ["shoal-await-role", "yes"],
      ["shoal-disconnect-on-demotion", "yes"],
      ["shoal-sentinels", desired.sentinel.masterName, sentinels, ports.sentinel],
    ];
  }
  const isSpare = set.kind === "spare";
  return [
    ...safeguards,
    ["cluster-enabled", "yes"],
    ["cluster-announce-ip", "$(POD_IP)"],
    ["cluster-announce-hostname", host],
    ["cluster-allow-replica-migration", isSpare ? "yes" : "no"],
    ["shoal-replica-drift", isSpare ? "spare" : "member"],
    ["shoal-fast-failure", "yes"],
  ];
}

function sentinel(host: string): Directive[] {
  return [
    ["port", ports.sentinel],
    ["shoal-fast-failure", "yes"],
    ["sentinel", "resolve-hostnames", "yes"],
    ["sentinel", "announce-hostnames", "yes"],
    ["sentinel", "announce-ip", host],
  ];
}
