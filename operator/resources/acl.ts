import { sha256 } from "../support.ts";

export const OPERATOR_USER = "shoal-operator";
export const REPLICATION_USER = "shoal-replication";

export interface Credentials {
  /** The `default` user's, which may be any bytes. */
  readonly password: Buffer;
  readonly operatorPassword: string;
  readonly replicationPassword: string;
  readonly peerSecret: string;
}

function allow(command: string, subcommands: string): string {
  return subcommands.replace(/\S+/g, (subcommand) => `+${command}|${subcommand}`);
}

/** All that an application needs, and nothing that changes the topology. */
const APPLICATION = [
  "~* &* +@all -@admin +role +lastsave +slowlog +latency +config|get",
  allow("client", "list unblock no-evict"),
  allow("cluster", "replicas slaves getslotmigrations"),
];

/** It can read no key and remove none: even CLUSTER RESET, which flushes, is left out. */
const OPERATOR = [
  "-@all +ping +info +role +replicaof +config|get +config|set",
  allow("cluster", "nodes info meet forget replicate failover addslotsrange set-config-epoch"),
  allow("cluster", "migrateslots getslotmigrations cancelslotmigrations"),
];

const SENTINEL_CLIENT = [
  "&* -@all +@connection +info +role +subscribe +psubscribe +unsubscribe +punsubscribe",
  "-client|kill -client|pause -client|unpause",
  allow(
    "sentinel",
    "get-master-addr-by-name master masters replicas slaves sentinels myid ckquorum",
  ),
];

const SENTINEL_OPERATOR = ["-@all +ping +info +sentinel"];

export function serverUsers(credentials: Credentials): string {
  return usersFile(credentials, APPLICATION, OPERATOR);
}

export function sentinelUsers(credentials: Credentials): string {
  return usersFile(credentials, SENTINEL_CLIENT, SENTINEL_OPERATOR);
}

/** Passwords go in as hashes, so no password can be read as a rule. */
function usersFile(credentials: Credentials, client: string[], operator: string[]): string {
  const user = (name: string, password: string | Buffer, rules: string[]): string =>
    `user ${name} on #${sha256(password)} resetchannels ${rules.join(" ")}\n`;
  return (
    user("default", credentials.password, client) +
    user(OPERATOR_USER, credentials.operatorPassword, operator) +
    user(REPLICATION_USER, credentials.replicationPassword, ["~* &* +@all"])
  );
}
