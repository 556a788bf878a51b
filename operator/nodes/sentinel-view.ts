import { type LoadedFiles, loadedFilesIn } from "./loaded-files.ts";
import type { Fields, Session } from "./session.ts";

/** A server or another Sentinel, as a Sentinel lists it. */
export interface Watched {
  readonly host: string;
  readonly podName: string;
  readonly runId: string;
  readonly isDown: boolean;
}

/** One Sentinel's view of our group. */
export interface GroupView {
  readonly primary: Watched;
  readonly epoch: number;
  readonly isFailingOver: boolean;
  readonly replicas: readonly Watched[];
  readonly sentinels: readonly Watched[];
  /** By the names that SENTINEL SET takes. */
  readonly options: Fields;
}

export interface SentinelView {
  readonly id: string;
  readonly announcedHost: string;
  readonly loadedFiles: LoadedFiles;
  /** Undefined until it is told to monitor the group. */
  readonly group: GroupView | undefined;
}

export async function readSentinelView(session: Session, name: string): Promise<SentinelView> {
  const [info, id, config, groups] = await Promise.all([
    session.info("shoal"),
    session.call("SENTINEL", "MYID"),
    session.fields("SENTINEL", "CONFIG", "GET", "announce-ip"),
    session.records("SENTINEL", "MASTERS"),
  ]);
  const group = groups.find((candidate) => candidate.name === name);
  return {
    id: String(id),
    announcedHost: config["announce-ip"] ?? "",
    loadedFiles: loadedFilesIn(info),
    group: group && (await readGroup(session, name, group)),
  };
}

async function readGroup(session: Session, name: string, options: Fields): Promise<GroupView> {
  const [replicas, sentinels] = await Promise.all([
    session.records("SENTINEL", "REPLICAS", name),
    session.records("SENTINEL", "SENTINELS", name),
  ]);
  return {
    primary: toWatched(options),
    epoch: Number(options["config-epoch"]),
    isFailingOver: options.flags?.includes("failover_in_progress") ?? false,
    replicas: replicas.map(toWatched),
    sentinels: sentinels.map(toWatched),
    options,
  };
}

function toWatched({ ip = "", runid = "", flags = "" }: Fields): Watched {
  const isDown = /_down|disconnected/.test(flags);
  return { host: ip, podName: ip.split(".")[0], runId: runid, isDown };
}
