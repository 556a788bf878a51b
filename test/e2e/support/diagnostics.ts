import { attempt } from "./commands.ts";
import type { Namespace } from "./namespace.ts";
import { OPERATOR_NAMESPACE, OPERATOR_PODS } from "./operator.ts";

/** What a person would look at first. CI keeps no cluster to look at later. */
export async function printDiagnostics(namespace: Namespace) {
  const { name } = namespace;
  await show(name, "get", "pods,pvc,pdb", "-o", "wide");
  await show(name, "shoal", "status");
  await show(name, "get", "redisclusters", "-o", "jsonpath={.items[*].status.conditions}");
  await show(name, "events", "--types=Warning");
  await show(OPERATOR_NAMESPACE, "logs", "--selector", OPERATOR_PODS, "--tail=60");
  for (const { metadata, status } of await namespace.list("Pod")) {
    const logs = ["logs", metadata.name!, "--all-containers", "--tail=40", "--request-timeout=10s"];
    if (status?.containerStatuses?.[0].restartCount) await show(name, ...logs, "--previous");
    await show(name, ...logs);
  }
}

async function show(namespace: string, ...args: string[]) {
  const { stdout, stderr } = await attempt("kubectl", [...args, "--namespace", namespace]);
  process.stderr.write(`\n$ kubectl ${args.join(" ")}\n${stdout}${stderr}`);
}
