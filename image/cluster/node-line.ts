import type { ClusterNode } from "./node.ts";
import type { Topology } from "./topology.ts";

export interface LineOptions {
  /** The Unix time at which the monotonic clock read 0. */
  readonly unixAtZeroMs: number;
  /** For a client without TLS, in a cluster that uses it. */
  readonly prefersPlainPort?: boolean;
}

/** A node as CLUSTER NODES and nodes.conf give it. */
export function nodeLine(topology: Topology, node: ClusterNode, options: LineOptions): string {
  const { ip, port, busPort, plainPort } = node.endpoint;
  const isMyself = node === topology.myself;
  const primary = topology.primaryOf(node);
  const time = (atMs = -Infinity): number => Math.max(0, Math.round(options.unixAtZeroMs + atMs));
  const address = `${ip}:${(options.prefersPlainPort && plainPort) || port}@${busPort}`;
  return [
    node.id,
    node.hostname === "" ? address : `${address},${node.hostname}`,
    flagsOf(node, isMyself),
    primary?.id ?? "-",
    time(node.awaitedSinceMs),
    time(node.answeredAtMs),
    (primary ?? node).configEpoch,
    isMyself || node.link?.isAnswered ? "connected" : "disconnected",
    ...(node.slots.size > 0 ? [node.slots.toString()] : []),
    ...(isMyself ? migrationMarks(topology) : []),
  ].join(" ");
}

function flagsOf(node: ClusterNode, isMyself: boolean): string {
  if (node.isHandshake) return "handshake";
  const flags = [
    isMyself && "myself",
    node.isPrimary ? "master" : "slave",
    node.isFailed ? "fail" : node.isSuspected && "fail?",
    !isMyself && node.endpoint.ip === "" && "noaddr",
    node.neverFailsOver && "nofailover",
  ];
  return flags.filter(Boolean).join(",");
}

function migrationMarks({ migrating, importing }: Topology): string[] {
  return [...new Set([...migrating.keys(), ...importing.keys()])]
    .sort((left, right) => left - right)
    .map((slot) => {
      const target = migrating.get(slot);
      return target ? `[${slot}->-${target.id}]` : `[${slot}-<-${importing.get(slot)!.id}]`;
    });
}
