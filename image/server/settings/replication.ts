import type { Address } from "../../host/host.ts";
import {
  choice,
  flag,
  INT_MAX,
  integer,
  LONG_MAX,
  MEGABYTE,
  type Setting,
  SettingError,
  size,
  text,
} from "../config/setting.ts";

const address: Setting<Address | undefined> = {
  initial: undefined,
  multiword: true,
  parse(words) {
    if (words.join("") === "") return undefined;
    if (words.length !== 2) throw new SettingError("wrong number of arguments");
    const [host, port] = words;
    if (`${host} ${port}`.toLowerCase() === "no one") return undefined;
    if (!/^\d+$/.test(port) || Number(port) > 65535) throw new SettingError("Invalid master port");
    return { host, port: Number(port) };
  },
  format: (value) => (value === undefined ? "" : `${value.host} ${value.port}`),
};

export const replicationSettings = {
  masterauth: text("", { sensitive: true }),
  masteruser: text("", { sensitive: true }),
  "min-replicas-max-lag": integer(10, 0, INT_MAX, { alias: "min-slaves-max-lag" }),
  "min-replicas-to-write": integer(0, 0, INT_MAX, { alias: "min-slaves-to-write" }),
  "propagation-error-behavior": choice("ignore", ["ignore", "panic", "panic-on-replicas"]),
  "rdb-del-sync-files": flag(false),
  "repl-backlog-size": size(MEGABYTE, 1, LONG_MAX),
  "repl-backlog-ttl": integer(60 * 60, 0, LONG_MAX),
  "repl-disable-tcp-nodelay": flag(false),
  "repl-diskless-load": choice("disabled", ["disabled", "on-empty-db", "swapdb"], {
    notWhileLoading: true,
  }),
  "repl-diskless-sync": flag(true),
  "repl-diskless-sync-delay": integer(5, 0, INT_MAX),
  "repl-diskless-sync-max-replicas": integer(0, 0, INT_MAX),
  "repl-ping-replica-period": integer(10, 1, INT_MAX, { alias: "repl-ping-slave-period" }),
  "repl-timeout": integer(60, 1, INT_MAX),
  "replica-announce-ip": text("", { alias: "slave-announce-ip" }),
  "replica-announce-port": integer(0, 0, 65535, { alias: "slave-announce-port" }),
  "replica-announced": flag(true),
  "replica-ignore-disk-write-errors": flag(false),
  "replica-lazy-flush": flag(false, { alias: "slave-lazy-flush" }),
  "replica-priority": integer(100, 0, INT_MAX, { alias: "slave-priority" }),
  "replica-read-only": flag(true, { alias: "slave-read-only" }),
  "replica-serve-stale-data": flag(true, { alias: "slave-serve-stale-data" }),
  replicaof: { ...address, alias: "slaveof", fixed: true },
  "shoal-allow-plain-replicas": flag(false),
  "shoal-disconnect-on-demotion": flag(false),
  "shoal-import-source": address,
  "shoal-masterauth-file": text("", { reapplied: true }),
  "shoal-peer-secret-file": text("", { reapplied: true }),
  "shoal-refuse-empty-primary": flag(false),
};
