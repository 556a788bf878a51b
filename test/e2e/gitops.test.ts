import { expect, test } from "vitest";
import { until } from "./support/api.ts";
import { helm } from "./support/commands.ts";
import { createNamespace, type Namespace } from "./support/namespace.ts";
import { createStore, Store } from "./support/store.ts";

const CHILDREN = "statefulsets,pods,pvc,pdb,services,secrets,configmaps";

/** Helm 4 judges a resource by kstatus, as Flux does. */
function release({ name }: Namespace, values: string, timeout = "3m") {
  const flags = ["--namespace", name, "--set", values, "--wait", "--timeout", timeout];
  return helm("upgrade", "--install", "cache", "charts/shoal-cluster", ...flags);
}

test("helm --wait returns once a new or rescaled cluster is Ready, and not before", async () => {
  const store = new Store(await createNamespace());
  for (const shards of [1, 2]) {
    await release(store.namespace, `spec.shards=${shards}`);
    expect(await store.status()).toMatchObject({ state: "Ready", shards });
  }
});

test("a missing Secret is waited for by name, and kstatus sees that as unhealthy", async () => {
  const store = new Store(await createNamespace());
  const values = "spec.mode=Standalone,spec.auth.passwordSecret.name=late";
  await expect(release(store.namespace, values, "3s")).rejects.toThrow(/RedisCluster.*cache/);
  await expect.poll(async () => (await store.status()).message).toMatch(/Secret "?late/);

  await store.namespace.kubectl(
    "create",
    "secret",
    "generic",
    "late",
    '--from-literal=password=a "b',
  );
  await release(store.namespace, values);
  expect(await store.ask(await store.primaryOf(0), "PING")).toBe("PONG");
});

test("a tool's labels do not spread, and children that are changed by hand are put right", async () => {
  const store = await createStore({ shards: 1 });
  const { namespace } = store;
  const uids = async () => (await store.pods()).map(({ metadata }) => metadata.uid);
  const [{ spec }, uidsBefore] = [await store.resource(), await uids()];
  const service = (await namespace.get("Service", "cache"))!;

  await namespace.kubectl("label", "rediscluster/cache", "argocd.argoproj.io/instance=shop");
  await namespace.kubectl("annotate", "rediscluster/cache", "argocd.argoproj.io/tracking-id=shop");
  await namespace.kubectl("set", "selector", "service/cache", "app=other");
  await namespace.kubectl("delete", "service/cache-replicas", "configmap/cache-config");

  await until("the Service", () => namespace.get("Service", "cache-replicas"));
  await until("the ConfigMap", () => namespace.get("ConfigMap", "cache-config"));
  await expect
    .poll(async () => (await namespace.get("Service", "cache"))!.spec!.selector)
    .toEqual(service.spec!.selector);
  await store.ready();
  expect(await namespace.kubectl("get", CHILDREN, "-o", "yaml")).not.toContain("argocd");
  expect(await uids()).toEqual(uidsBefore);
  expect(await store.resource()).toMatchObject({ metadata: { generation: 1 }, spec });
});
