import { setTimeout as sleep } from "node:timers/promises";
import { printable } from "./report-text.ts";
import type { WaitOptions } from "./wait.ts";
import type { Workspace } from "./workspace.ts";

const POLL_MS = 500;

export async function backup(
  workspace: Workspace,
  cluster: string,
  { wait, timeout, name }: WaitOptions & { readonly name?: string },
): Promise<void> {
  const { spec } = await workspace.cluster(cluster);
  if (spec.paused) throw new Error(`${cluster} is paused: unset spec.paused first`);
  if (spec.hibernated) throw new Error(`${cluster} is hibernated: resume it first`);
  if (!spec.backup) throw new Error(`${cluster} has nowhere to put it: set spec.backup.storage`);
  const created = await workspace.createBackup(cluster, name);
  console.log(`Created the RedisBackup ${created}.`);
  if (wait) await follow(workspace, created, timeout);
}

async function follow(workspace: Workspace, name: string, timeoutSeconds: number): Promise<void> {
  const deadline = Date.now() + timeoutSeconds * 1000;
  for (let told = ""; ; await sleep(POLL_MS)) {
    const current = await workspace.backup(name);
    if (current === undefined) throw new Error(`the RedisBackup ${name} was deleted`);
    const { phase, message = "", bytes, path = "" } = current.status ?? {};
    const news = printable(message);
    if (phase === "Failed") throw new Error(news);
    if (phase === "Completed") return console.log(`${news}: ${bytes} bytes in ${printable(path)}`);
    if (news !== told) console.log((told = news));
    if (Date.now() > deadline) {
      throw new Error(`not done after ${timeoutSeconds} s; the request stands. ${news}`);
    }
  }
}
