import { formatFields } from "../../server/info.ts";
import type { Server } from "../../server/server.ts";
import { COUNTERS, GAUGES } from "./exporter-names.ts";
import { Exposition } from "./exposition.ts";

type Fields = Readonly<Record<string, string | undefined>>;

/** How INFO's words for a state count. */
const STATES: Fields = { ok: "1", up: "1", err: "0", fail: "0", down: "0" };
const INSTANCE_LABELS =
  "role redis_version redis_mode os maxmemory_policy tcp_port run_id process_id".split(" ");

/** Every metric of a server. They are read from INFO, so the two never disagree. */
export function scrape(server: Server): string {
  const clusterInfo = server.cluster ? formatFields(server.cluster.describe()) : "";
  const info = parse(server.describe(["everything"]) + clusterInfo, "\r\n", ":");
  const out = new Exposition();
  addInstance(out, server, info);
  for (const [field, name] of Object.entries(GAUGES)) {
    out.gauge(`redis_${name}`, STATES[info[field] ?? ""] ?? info[field]);
  }
  for (const [field, name] of Object.entries(COUNTERS)) out.counter(`redis_${name}`, info[field]);
  addCommands(out, info);
  addSlowLog(out, server);
  addDatabases(out, info);
  addReplication(out, info);
  addMonitoredPrimaries(out, info);
  addOwn(out, info);
  return out.toString();
}

function addInstance(out: Exposition, { identity, settings }: Server, info: Fields): void {
  const labels = Object.fromEntries(INSTANCE_LABELS.map((name) => [name, info[name]]));
  out.gauge("redis_up", 1);
  out.gauge("redis_instance_info", 1, labels);
  out.gauge("redis_start_time_seconds", Math.floor(identity.startedAt / 1000));
  out.gauge("redis_config_maxclients", settings.maxclients);
  out.gauge("redis_config_maxmemory", settings.maxmemory);
}

function addCommands(out: Exposition, info: Fields): void {
  for (const [cmd, usage] of records(info, /^cmdstat_(.+)/)) {
    out.counter("redis_commands_total", usage.calls, { cmd });
    out.counter("redis_commands_duration_seconds_total", Number(usage.usec) / 1e6, { cmd });
    out.counter("redis_commands_rejected_calls_total", usage.rejected_calls, { cmd });
    out.counter("redis_commands_failed_calls_total", usage.failed_calls, { cmd });
  }
  for (const [cmd, percentiles] of records(info, /^latency_percentiles_usec_(.+)/)) {
    for (const [name, micros] of Object.entries(percentiles)) {
      out.gauge("redis_latency_percentiles_usec", micros, { cmd, quantile: name.slice(1) });
    }
  }
  for (const [err, { count }] of records(info, /^errorstat_(.+)/)) {
    out.counter("redis_errors_total", count, { err });
  }
}

function addSlowLog(out: Exposition, { diagnostics }: Server): void {
  const { entries } = diagnostics.slowLog;
  const [id = 0, , micros = 0] = entries.at(-1) ?? [];
  out.gauge("redis_slowlog_length", entries.length);
  out.gauge("redis_slowlog_last_id", id);
  out.gauge("redis_last_slow_execution_duration_seconds", micros / 1e6);
}

function addDatabases(out: Exposition, info: Fields): void {
  if (info.redis_mode === "sentinel") return;
  // INFO omits an empty database, but a graph of keys should fall to zero, not vanish.
  for (const [db, counts] of records({ db0: "keys=0,expires=0", ...info }, /^(db\d+)$/)) {
    out.gauge("redis_db_keys", counts.keys, { db });
    out.gauge("redis_db_keys_expiring", counts.expires, { db });
    out.gauge("redis_db_avg_ttl_seconds", Number(counts.avg_ttl) / 1000, { db });
  }
}

function addReplication(out: Exposition, info: Fields): void {
  for (const [, replica] of records(info, /^slave(\d+)$/)) {
    const labels = { slave_ip: replica.ip, slave_port: replica.port, slave_state: replica.state };
    out.gauge("redis_connected_slave_offset_bytes", replica.offset, labels);
    out.gauge("redis_connected_slave_lag_seconds", replica.lag, labels);
  }
  if (info.master_host === undefined) return;
  const primary = { master_host: info.master_host, master_port: info.master_port };
  out.gauge("redis_slave_info", 1, { ...primary, read_only: info.slave_read_only });
  out.gauge("redis_master_link_up", info.master_link_status === "up", primary);
  for (const name of ["master_last_io_seconds_ago", "master_sync_in_progress", "slave_repl_offset"])
    out.gauge(`redis_${name}`, info[name], primary);
}

function addMonitoredPrimaries(out: Exposition, info: Fields): void {
  for (const [, group] of records(info, /^master(\d+)$/)) {
    const labels = { master_address: group.address, master_name: group.name };
    const withStatus = { ...labels, master_status: group.status };
    out.gauge("redis_sentinel_master_status", group.status === "ok", withStatus);
    out.gauge("redis_sentinel_master_slaves", group.slaves, labels);
    out.gauge("redis_sentinel_master_sentinels", group.sentinels, labels);
  }
}

/** What redis_exporter has no name for. */
function addOwn(out: Exposition, info: Fields): void {
  const fence = info.shoal_write_fence ?? "none";
  out.gauge("shoal_build_info", 1, { version: info.shoal_version });
  out.gauge("shoal_ready", info.shoal_ready);
  out.gauge("shoal_writes_fenced", fence !== "none");
  out.gauge("shoal_file_reload_failing", Boolean(info.shoal_reload_error));
  out.gauge("shoal_memory_limit_bytes", info.total_system_memory);
}

/** The fields whose values are `a=1,b=2` lists, each under what `pattern` captures of its name. */
function records(info: Fields, pattern: RegExp): [string, Fields][] {
  return Object.entries(info).flatMap(([name, value = ""]): [string, Fields][] => {
    const match = pattern.exec(name);
    return match ? [[match[1], parse(value, ",", "=")]] : [];
  });
}

function parse(text: string, between: string, within: string): Fields {
  return Object.fromEntries(
    text.split(between).flatMap((pair) => {
      const at = pair.indexOf(within);
      return at < 0 ? [] : [[pair.slice(0, at), pair.slice(at + 1)]];
    }),
  );
}
