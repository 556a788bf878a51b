import { digest, sha256 } from "../support.ts";
import type { Account } from "./accounts.ts";

export const OPERATOR_USER = "shoal-operator";
export const REPLICATION_USER = "shoal-replication";

export interface Credentials {
  /** The `default` user's, which may be any bytes. */
  readonly password: Buffer;
  readonly operatorPassword: string;
  readonly replicationPassword: string;
  readonly peerSecret: string;
  readonly accounts: readonly Account[];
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
  "-@all +ping +info +role +replicaof +shoal.insync|reset +config|get +config|set +acl|setuser +acl|deluser",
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
  return usersFile(
    credentials,
    ({ rules }) => (rules === undefined ? APPLICATION : [rules]),
    OPERATOR,
  );
}

/** A client may sign in to Sentinels as it does to servers, and can only look things up there. */
export function sentinelUsers(credentials: Credentials): string {
  return usersFile(credentials, () => SENTINEL_CLIENT, SENTINEL_OPERATOR);
}

/** What a server reports as `shoal_aclfile_revision` once it has loaded this file. */
export function revisionIn(file = ""): string | undefined {
  return /^# revision (\w+)/.exec(file)?.[1];
}

/** Passwords go in as hashes, so no password can be read as a rule. */
function usersFile(
  credentials: Credentials,
  rulesOf: (account: Account) => string[],
  operatorRules: string[],
): string {
  const user = (name: string, hashes: string[], rules: string[]): string =>
    `user ${name} on #${hashes.join(" #")} resetchannels ${rules.join(" ")}\n`;
  const lines = [
    ...credentials.accounts.map((account) => {
      const hashes = [account, ...account.retiring].map(({ hash }) => hash);
      return user(account.name, hashes, rulesOf(account));
    }),
    user(OPERATOR_USER, [sha256(credentials.operatorPassword)], operatorRules),
    user(REPLICATION_USER, [sha256(credentials.replicationPassword)], ["~* &* +@all"]),
  ];
  // Our own random passwords are in the digest, so it is no help in guessing a user's.
  return `# revision ${digest(lines)}\n${lines.join("")}`;
}
