import { readFileSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { expect, test } from "vitest";
import { temporaryDirectory } from "../support/processes.ts";
import { until } from "./support/api.ts";
import { helm, kubectl, ROOT, run } from "./support/commands.ts";
import { cure } from "./support/faults.ts";
import { createNamespace } from "./support/namespace.ts";
import {
  configureOperator,
  leadingOperator,
  OPERATOR_NAMESPACE,
  operatorPods,
  uninstallOperator,
} from "./support/operator.ts";
import { createStore, redisCluster, Store } from "./support/store.ts";

const CRD = "crd/redisclusters.shoal.dev";
const MONITORING = ["podMonitor", "alerts", "dashboard"].map(
  (it) => `monitoring.${it}.enabled=true`,
);

test.each([
  ["shoal-operator", "logLevel=info"],
  ["shoal-operator", `replicas=2,watchNamespaces={a,b},${MONITORING.join(",")}`],
  ["shoal-cluster", "name=cache"],
  ["shoal-cluster", "spec.mode=Sentinel,labels.team=shop"],
])("%s with %s passes helm lint, and renders the same twice", async (chart, values) => {
  const args = [`charts/${chart}`, "--set", values];
  expect(await helm("lint", "--strict", ...args)).toContain("0 chart(s) failed");
  expect(await helm("template", ...args)).toBe(await helm("template", ...args));
  await expect(helm("template", ...args, "--set", "replica=2")).rejects.toThrow("'replica'");
});

test("the plain manifest is what `make generate` would write", async () => {
  const committed = readFileSync(join(ROOT, "deploy/operator.yaml"), "utf8");
  expect(committed).toBe(await run("scripts/plain-manifest", []));
});

test("Kustomize's `images` changes the default image of new clusters too", async () => {
  const overlay = temporaryDirectory();
  const images = [{ name: "localhost/shoal", newName: "registry.example/shoal", newTag: "v1" }];
  const kustomization = { resources: [relative(overlay, ROOT)], images };
  writeFileSync(join(overlay, "kustomization.yaml"), JSON.stringify(kustomization));
  const rendered = await kubectl("kustomize", overlay);
  expect(rendered.match(/\S+\/shoal:\w+/g)).toEqual(Array(2).fill("registry.example/shoal:v1"));
});

test("an upgrade rewrites the CRDs, and restarts no server", async () => {
  const store = await createStore({ mode: "Standalone" });
  const pod = await store.primaryOf(0);
  const before = await store.pod(pod);
  const outdate = JSON.stringify({ spec: { names: { categories: ["older"] } } });
  await kubectl("patch", CRD, "--type=merge", "--patch", outdate);

  await configureOperator("--force-conflicts", "--set", "logLevel=debug");
  expect(await kubectl("get", CRD, "-o", "jsonpath={.spec.names.categories[*]}")).toBe("shoal");
  await store.edit({ config: { hz: 20 } });
  await store.ready();
  expect(await store.pod(pod)).toEqual(before);
});

test("uninstalling keeps the CRDs and the data, which the plain manifest then serves", async () => {
  const store = await createStore({ mode: "Standalone" });
  const pod = await store.primaryOf(0);
  await store.ask(pod, "SET", "key", "kept");
  await uninstallOperator();
  expect(await store.ask(pod, "GET", "key")).toBe("kept");

  await kubectl("apply", "-k", ".");
  const ours = ["--selector", "app.kubernetes.io/name=shoal-operator"];
  cure(() => kubectl("delete", "-f", "deploy/operator.yaml", ...ours));
  await store.edit({ config: { hz: 20 } });
  await store.ready();
  expect((await store.info(pod)).configured_hz).toBe("20");
});

test("two replicas can watch one namespace, and the standby takes over", async () => {
  const [watched, other] = [await createNamespace(), await createNamespace()];
  await configureOperator("--set", `replicas=2,watchNamespaces={${watched.name}}`);
  await until("the old operator to end", async () => (await operatorPods()).length === 2);
  await other.apply(redisCluster({ mode: "Standalone" }));
  const store = await createStore({ mode: "Standalone" }, watched);

  await kubectl("delete", "pod", "--namespace", OPERATOR_NAMESPACE, await leadingOperator());
  await store.edit({ config: { hz: 20 } });
  await store.ready();

  expect((await new Store(other).status()).observedGeneration).toBe(-1);
  const asOperator = `--as=system:serviceaccount:${OPERATOR_NAMESPACE}:shoal-operator`;
  await expect(other.kubectl("get", "secrets", asOperator)).rejects.toThrow("forbidden");
});
