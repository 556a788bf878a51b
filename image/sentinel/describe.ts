import type { DataServer } from "./data-server.ts";
import type { Instance } from "./instance.ts";
import type { Peer } from "./peer.ts";

/** Clients read some of these by position, so the order is Redis's. Undefined ones are left out. */
type Fields = Record<string, string | number | undefined>;

/** One entry of SENTINEL MASTERS or SENTINEL REPLICAS. */
export function describeServer(server: DataServer): Record<string, string> {
  const { group, report } = server;
  const { failover } = group;
  const isPrimary = server === group.primary;
  const stage = failover?.realignment?.progress.get(server);
  const flags = {
    failover_in_progress: isPrimary && failover !== undefined,
    promoted: failover?.successor === server,
    [`reconf_${stage}`]: stage !== undefined,
    force_failover: isPrimary && failover?.request !== undefined,
    script_kill_sent: server.hasBeenToldToKillScript,
  };
  return toText({
    ...commonFields(server, report?.runId ?? "", flags),
    "info-refresh": report ? ageOf(server, server.reportedAtMs) : 0,
    "role-reported": server.role,
    "role-reported-time": ageOf(server, server.roleSinceMs),
    ...(isPrimary ? primaryFields(server) : replicaFields(server)),
  });
}

/** One entry of SENTINEL SENTINELS. */
export function describePeer(peer: Peer): Record<string, string> {
  return toText({
    ...commonFields(peer, peer.id, { master_down: peer.seesPrimaryDown }),
    "last-hello-message": ageOf(peer, peer.helloAtMs),
    "voted-leader": peer.vote?.leader ?? "?",
    "voted-leader-epoch": peer.vote?.epoch ?? 0,
  });
}

function commonFields(instance: Instance, runId: string, more: Record<string, boolean>): Fields {
  const { group } = instance;
  const isPrimary = instance === group.primary;
  const agreedDownSinceMs = isPrimary ? group.agreedDownSinceMs : undefined;
  const flags = {
    s_down: instance.isDown,
    o_down: agreedDownSinceMs !== undefined,
    [instance.kind]: true,
    disconnected: !instance.isConnected,
    ...more,
  };
  return {
    name: instance.name,
    ip: instance.announcedHost,
    port: instance.address.port,
    runid: runId,
    flags: Object.keys(flags)
      .filter((flag) => flags[flag])
      .join(),
    "link-pending-commands": instance.link?.pendingCount ?? 0,
    "link-refcount": 1,
    "failover-state": isPrimary ? group.failover?.state : undefined,
    "last-ping-sent": ageOf(instance, instance.silentSinceMs) ?? 0,
    "last-ok-ping-reply": ageOf(instance, instance.aliveAtMs),
    "last-ping-reply": ageOf(instance, instance.repliedAtMs),
    "s-down-time": ageOf(instance, instance.downSinceMs),
    "o-down-time": ageOf(instance, agreedDownSinceMs),
    "down-after-milliseconds": group.options.downAfterMs,
  };
}

function primaryFields({ group }: DataServer): Fields {
  const { options } = group;
  return {
    "config-epoch": group.configEpoch,
    "num-slaves": group.replicas.length,
    "num-other-sentinels": group.peers.length,
    quorum: options.quorum,
    "failover-timeout": options.failoverTimeoutMs,
    "parallel-syncs": options.parallelSyncs,
    "notification-script": options.notificationScript || undefined,
    "client-reconfig-script": options.reconfigScript || undefined,
  };
}

function replicaFields({ report }: DataServer): Fields {
  return {
    "master-link-down-time": report?.linkDownMs ?? 0,
    "master-link-status": report?.isLinkUp ? "ok" : "err",
    "master-host": report?.primary?.host ?? "?",
    "master-port": report?.primary?.port ?? 0,
    "slave-priority": report?.priority ?? 100,
    "slave-repl-offset": report?.offset ?? 0,
    "replica-announced": Number(report?.isAnnounced ?? true),
  };
}

function ageOf({ group }: Instance, atMs: number | undefined): number | undefined {
  return atMs === undefined ? undefined : Math.floor(group.monitor.nowMs - atMs);
}

function toText(fields: Fields): Record<string, string> {
  const texts: Record<string, string> = {};
  for (const name in fields) if (fields[name] !== undefined) texts[name] = String(fields[name]);
  return texts;
}
