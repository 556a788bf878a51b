import type { InfoFields } from "../part.ts";
import type { Server } from "../server.ts";
import type { PrimaryLink } from "./primary-link.ts";
import type { Replica, ReplicaState } from "./replica.ts";

const STATE_NAMES: Record<ReplicaState, string> = {
  waiting: "wait_bgsave",
  saving: "wait_bgsave",
  receiving: "send_bulk",
  loading: "send_bulk",
  online: "online",
};

/** INFO replication. */
export function describeReplication(server: Server): InfoFields {
  const { replication, settings } = server;
  const { downstream, failover, history, link, offset, stream } = replication;
  const { backlog } = stream;
  return {
    role: link === undefined ? "master" : "slave",
    ...(link && describeLink(server, link)),
    connected_slaves: downstream.following.length,
    ...(replication.requiredReplicas > 0 && { min_slaves_good_slaves: downstream.goodCount }),
    ...Object.fromEntries(
      downstream.following.map((replica, index) => [`slave${index}`, describeReplica(replica)]),
    ),
    master_failover_state: failover.state,
    master_replid: history.id,
    master_replid2: history.previousId,
    master_repl_offset: offset,
    second_repl_offset: history.branchOffset,
    repl_backlog_active: backlog !== undefined,
    repl_backlog_size: settings["repl-backlog-size"],
    repl_backlog_first_byte_offset: backlog === undefined ? 0 : backlog.start + 1,
    repl_backlog_histlen: backlog === undefined ? 0 : offset - backlog.start,
  };
}

function describeLink(server: Server, link: PrimaryLink): InfoFields {
  const { durability, host, replication, settings } = server;
  const idleSeconds = seconds(host.clock.monotonic() - link.heardAtMs);
  const { readBytes = 0, totalBytes = 0 } = link.download?.framing ?? {};
  return {
    master_host: link.primary.host,
    master_port: link.primary.port,
    master_link_status: link.isUp ? "up" : "down",
    master_last_io_seconds_ago: link.isUp ? idleSeconds : -1,
    master_sync_in_progress: link.state === "sync",
    slave_read_repl_offset: link.follower?.readOffset ?? replication.offset,
    slave_repl_offset: replication.offset,
    ...(link.state === "sync" && {
      master_sync_total_bytes: totalBytes,
      master_sync_read_bytes: readBytes,
      master_sync_left_bytes: totalBytes - readBytes,
      master_sync_perc: (totalBytes === 0 ? 0 : (readBytes * 100) / totalBytes).toFixed(2),
      master_sync_last_io_seconds_ago: idleSeconds,
    }),
    ...(!link.isUp && { master_link_down_since_seconds: seconds(link.downForMs) }),
    slave_priority: durability.isElectable ? settings["replica-priority"] : 0,
    slave_read_only: settings["replica-read-only"],
    replica_announced: settings["replica-announced"],
  };
}

function describeReplica(replica: Replica): string {
  const { acknowledgedOffset, address, lagSeconds, state } = replica;
  // The replica chose its host's name, and must not be able to add fields with it.
  const ip = address.host.replace(/[,=]/g, "_");
  const offset = Math.max(acknowledgedOffset, 0);
  return `ip=${ip},port=${address.port},state=${STATE_NAMES[state]},offset=${offset},lag=${lagSeconds}`;
}

function seconds(durationMs: number): number {
  return durationMs === Infinity ? -1 : Math.floor(durationMs / 1000);
}
