import { follow, holds, type WaitOptions } from "./wait.ts";
import type { Workspace } from "./workspace.ts";

export async function setHibernated(
  workspace: Workspace,
  name: string,
  hibernated: boolean,
  { wait, timeout }: WaitOptions,
): Promise<void> {
  await workspace.edit(await workspace.cluster(name), { spec: { hibernated: hibernated || null } });
  console.log(`Asked ${name} to ${hibernated ? "hibernate" : "resume"}.`);
  if (!wait) return;
  await follow(workspace, name, timeout, (cluster) => holds(cluster, "Ready"));
  console.log(hibernated ? `Every pod of ${name} has stopped.` : `${name} is serving again.`);
}
