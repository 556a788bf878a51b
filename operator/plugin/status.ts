import { setTimeout as sleep } from "node:timers/promises";
import type { RedisCluster } from "../api/redis-cluster.ts";
import { messageOf } from "../support.ts";
import { type Dial, dialerFor } from "./connection.ts";
import { describeReport } from "./report-text.ts";
import { type Report, reportOn } from "./report.ts";
import type { Workspace } from "./workspace.ts";

const REFRESH_MS = 1000;
const CLEAR_SCREEN = "\x1b[H\x1b[J";

interface Options {
  readonly output?: "text" | "json";
  readonly watch?: boolean;
}

export async function status(
  workspace: Workspace,
  name: string | undefined,
  options: Options,
): Promise<void> {
  const redraws = options.watch && options.output !== "json" && process.stdout.isTTY;
  let shown: string | undefined;
  let text = await render(workspace, name, options);
  while (true) {
    if (text !== shown) console.log(redraws ? CLEAR_SCREEN + text : text);
    if (!options.watch) return;
    shown = text;
    await sleep(REFRESH_MS);
    text = await render(workspace, name, options).catch((error) => {
      console.error(`error: ${messageOf(error)}`);
      return text;
    });
  }
}

async function render(
  workspace: Workspace,
  name: string | undefined,
  { output, watch }: Options,
): Promise<string> {
  const clusters =
    name === undefined ? await workspace.clusters() : [await workspace.cluster(name)];
  const reports = await Promise.all(clusters.map((cluster) => gather(workspace, cluster)));
  if (output === "json") {
    return JSON.stringify(name === undefined ? reports : reports[0], undefined, watch ? 0 : 2);
  }
  if (reports.length === 0) return `There is no RedisCluster in namespace ${workspace.namespace}.`;
  return reports.map(describeReport).join("\n\n");
}

/** Someone who may not read the password or the pods still gets all that the status holds. */
async function gather(workspace: Workspace, cluster: RedisCluster): Promise<Report> {
  const [pods, dial] = await Promise.all([
    workspace.pods(cluster).catch(() => []),
    dialerFor(workspace, cluster).catch(
      (error): Dial =>
        () =>
          Promise.reject(error),
    ),
  ]);
  const addresses = new Map(pods.map((pod) => [pod.metadata.name!, pod.status?.podIP]));
  return reportOn(cluster, addresses, dial);
}
