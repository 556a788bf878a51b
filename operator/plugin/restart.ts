import { annotations } from "../api/names.ts";
import { follow, holds, type WaitOptions } from "./wait.ts";
import type { Workspace } from "./workspace.ts";

export async function restart(
  workspace: Workspace,
  name: string,
  { wait, timeout }: WaitOptions,
): Promise<void> {
  const cluster = await workspace.cluster(name);
  const old = new Set((await workspace.pods(cluster)).map(({ metadata }) => metadata.uid));
  await workspace.request(cluster, annotations.restartedAt, new Date().toISOString());
  console.log(`Asked for a restart of ${name}.`);
  if (!wait) return;
  // An annotation does not raise the generation, so `Ready` alone may still be about the old pods.
  await follow(workspace, name, timeout, async (current) => {
    if (!holds(current, "Ready")) return false;
    return (await workspace.pods(current)).every(({ metadata }) => !old.has(metadata.uid));
  });
  console.log(`Every pod of ${name} has been replaced.`);
}
