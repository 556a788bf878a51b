import type { RedisCluster } from "../api/redis-cluster.ts";
import type { PodStatus, ShardStatus, Status } from "../api/status.ts";
import { messageOf } from "../support.ts";
import type { Dial } from "./connection.ts";

/** What `status -o json` prints: the resource's status, with figures read from the servers. */
export interface Report extends Omit<Partial<Status>, "topology"> {
  readonly name: string;
  readonly namespace: string;
  readonly mode: string;
  readonly topology: readonly ShardReport[];
  /** Why some figures are absent. */
  readonly unread: readonly string[];
}

export interface ShardReport extends Omit<ShardStatus, "pods"> {
  readonly keys?: number;
  readonly memoryBytes?: number;
  readonly maxMemoryBytes?: number;
  readonly pods: readonly PodReport[];
}

export interface PodReport extends PodStatus {
  /** How much of its primary's stream a replica has yet to acknowledge. */
  readonly lagBytes?: number;
}

type Info = Readonly<Record<string, string | undefined>>;

/** Only primaries are asked: each knows its replicas' offsets, as of one moment. */
export async function reportOn(
  { metadata, spec, status }: RedisCluster,
  addresses: ReadonlyMap<string, string | undefined>,
  dial: Dial,
): Promise<Report> {
  const unread = new Set<string>();
  const measure = async (shard: ShardStatus): Promise<ShardReport> => {
    try {
      if (shard.primary === undefined) return shard;
      return withFigures(shard, await readInfo(dial, shard.primary), addresses);
    } catch (error) {
      unread.add(messageOf(error));
      return shard;
    }
  };
  const topology = await Promise.all(status?.topology?.map(measure) ?? []);
  const isSeen = status?.observedGeneration === metadata.generation;
  return {
    name: metadata.name!,
    namespace: metadata.namespace!,
    mode: spec.mode,
    ...status,
    ...(!isSeen && {
      state: "Pending",
      message: "No operator has seen this spec yet. If that lasts, check that one watches here.",
    }),
    topology,
    unread: [...unread],
  };
}

async function readInfo(dial: Dial, pod: string): Promise<Info> {
  const connection = await dial(pod);
  const text = (await connection.expect(["INFO"]).finally(() => connection.close())) as Buffer;
  return Object.fromEntries(
    [...text.toString().matchAll(/^(\w+):(.*)$/gm)].map(([, name, value]) => [name, value]),
  );
}

function withFigures(
  shard: ShardStatus,
  info: Info,
  addresses: ReadonlyMap<string, string | undefined>,
): ShardReport {
  let keys = 0;
  const lags = new Map<string | undefined, number>();
  for (const [name, value = ""] of Object.entries(info)) {
    if (/^db\d+$/.test(name)) keys += Number(/keys=(\d+)/.exec(value)?.[1]);
    const [, host, offset] = /^ip=([^,]+),.*state=online,offset=(\d+)/.exec(value) ?? [];
    if (host !== undefined) lags.set(host, Number(info.master_repl_offset) - Number(offset));
  }
  const lagOf = (pod: string): number | undefined =>
    [...lags].find(([host]) => host === addresses.get(pod) || host?.startsWith(`${pod}.`))?.[1];
  return {
    ...shard,
    keys,
    memoryBytes: Number(info.used_memory),
    maxMemoryBytes: Number(info.maxmemory) || undefined,
    pods: shard.pods.map((pod) => ({ ...pod, lagBytes: lagOf(pod.name) })),
  };
}
