import { setTimeout as sleep } from "node:timers/promises";
import type { RedisCluster } from "../api/redis-cluster.ts";
import { describeProgress, printable } from "./report-text.ts";
import type { Workspace } from "./workspace.ts";

const POLL_MS = 500;

export interface WaitOptions {
  readonly wait: boolean;
  /** In seconds. */
  readonly timeout: number;
}

/** For the current spec: what was true of an earlier one does not count. */
export function holds({ metadata, status }: RedisCluster, condition: string): boolean {
  const found = status?.conditions?.find(({ type }) => type === condition);
  return found?.status === "True" && found.observedGeneration === metadata.generation;
}

/** Tells what the operator is doing, until `isDone`. */
export async function follow(
  workspace: Workspace,
  name: string,
  timeoutSeconds: number,
  isDone: (cluster: RedisCluster) => boolean | Promise<boolean>,
): Promise<void> {
  const deadline = Date.now() + timeoutSeconds * 1000;
  let told = "";
  while (true) {
    const cluster = await workspace.cluster(name);
    if (await isDone(cluster)) return;
    const { progress, message = "" } = cluster.status ?? {};
    const news = printable(progress ? `${describeProgress(progress)}  ${message}` : message);
    if (holds(cluster, "Stalled")) throw new Error(`${name} needs a person: ${news}`);
    if (news !== told && !holds(cluster, "Ready")) console.log((told = news));
    if (Date.now() > deadline) {
      throw new Error(`not done after ${timeoutSeconds} s; the request stands. ${news}`);
    }
    await sleep(POLL_MS);
  }
}
