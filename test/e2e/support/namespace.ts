import { randomBytes } from "node:crypto";
import { onTestFinished } from "vitest";
import type { Kind } from "../../../operator/kube/api.ts";
import { api, until } from "./api.ts";
import { attempt, kubectl, run } from "./commands.ts";
import { printDiagnostics } from "./diagnostics.ts";

/** A namespace at the `restricted` level. It goes with the test, and tells all if the test fails. */
export async function createNamespace() {
  const namespace = new Namespace(`e2e-${randomBytes(3).toString("hex")}`);
  const labels = { "pod-security.kubernetes.io/enforce": "restricted" };
  await namespace.apply({
    apiVersion: "v1",
    kind: "Namespace",
    metadata: { name: namespace.name, labels },
  });
  onTestFinished(async ({ task }) => {
    if (task.result?.state === "fail") await printDiagnostics(namespace);
    await namespace.remove();
  });
  return namespace;
}

export class Namespace {
  readonly name: string;

  constructor(name: string) {
    this.name = name;
  }

  kubectl(...args: string[]) {
    return kubectl("--namespace", this.name, ...args);
  }

  /** The plugin. */
  shoal(...args: string[]) {
    return kubectl("shoal", "--namespace", this.name, ...args);
  }

  /** Takes an object, or YAML. */
  apply(manifest: object | string, ...flags: string[]) {
    const input = typeof manifest === "string" ? manifest : JSON.stringify(manifest);
    return run("kubectl", ["--namespace", this.name, "apply", "-f", "-", ...flags], { input });
  }

  get<K extends Kind>(kind: K, name: string) {
    return api.get(kind, { namespace: this.name, name });
  }

  async list<K extends Kind>(kind: K, label?: string) {
    return (await api.list(kind, { namespace: this.name, label })).items;
  }

  async names(kind: Kind, label?: string) {
    return (await this.list(kind, label)).map(({ metadata }) => metadata.name!).toSorted();
  }

  /** Its pods are not left to hand over to each other, which would only slow the next story. */
  async remove() {
    await kubectl("delete", "namespace", this.name, "--wait=false");
    const everything = ["redisclusters,statefulsets,pods", "--all", "--now", "--wait=false"];
    await attempt("kubectl", ["--namespace", this.name, "delete", ...everything]);
    await until("its pods to go", async () => (await this.list("Pod")).length === 0);
  }
}
