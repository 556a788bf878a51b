import { readFileSync, statSync } from "node:fs";
import { expect, test } from "vitest";
import { createAuthority, dnsNamesIn } from "../support/certificates.ts";
import { until } from "./support/api.ts";
import { clusterScript, kubectl } from "./support/commands.ts";
import { cure } from "./support/faults.ts";
import { startLedger } from "./support/ledger.ts";
import { createNamespace } from "./support/namespace.ts";
import { crashOperator } from "./support/operator.ts";
import { changeSecret, processesOf, putSecret } from "./support/secrets.ts";
import { expectShape } from "./support/shape.ts";
import { createStore, redisCluster, type Store } from "./support/store.ts";

const AUDIT_LOG = `${process.env.TESTCLUSTER_STATE ?? "/var/tmp/testcluster"}/log/audit.jsonl`;

async function capacitiesOf({ namespace }: Store) {
  const claims = await namespace.list("PersistentVolumeClaim");
  return claims.map(({ status }) => status?.capacity?.storage);
}

test("with TLS on, a live setting, a rolling change and a node drain lose no write", async () => {
  const store = await createStore({ shards: 3, tls: {} });
  const ledger = await startLedger(store);
  const processes = await processesOf(store);

  await store.edit({ config: { hz: 20, appendfsync: false } });
  await store.ready();
  expect(await processesOf(store)).toEqual(processes);

  await store.edit({ resources: { limits: { memory: "512Mi" }, requests: { memory: "64Mi" } } });
  await store.ready();
  for (const { metadata } of await store.pods()) {
    expect(processes.flat()).not.toContain(metadata.uid);
    expect(await store.ask(metadata.name!, "CONFIG", "GET", "appendfsync")).toBe("appendfsync\nno");
  }

  const { node } = await store.pod(await store.primaryOf(0));
  const uncordon = cure(() => kubectl("uncordon", node));
  await kubectl("drain", node, "--pod-selector", "shoal.dev/cluster=cache");
  await ledger.flowing();
  await uncordon();
  await store.ready();
  await ledger.expectIntact();
  await expectShape(store, 3);
});

test("in every mode, a new image and password roll out under load, though the operator dies", async () => {
  const namespace = await createNamespace();
  const specs = {
    cluster: { shards: 2 },
    group: { mode: "Sentinel" },
    one: { mode: "Standalone" },
  };
  const stores = await Promise.all(
    Object.entries(specs).map(([name, spec]) => createStore({ ...spec, tls: {} }, namespace, name)),
  );
  const ledgers = await Promise.all(stores.map((store) => startLedger(store)));
  const images = async () =>
    new Set((await namespace.list("Pod")).map(({ spec }) => spec!.containers[0].image));
  const [current] = await images();
  const image = "localhost/shoal:next";
  for (const node of (await kubectl("get", "nodes", "-o", "name")).trim().split("\n")) {
    const tag = ["ctr", "-n", "k8s.io", "images", "tag", "--force", current!, image];
    await clusterScript("on", node.replace("node/", ""), ...tag);
  }

  for (const store of stores) {
    await changeSecret(store, `${store.name}-auth`, { password: "second" });
    await store.edit({ image });
  }
  await until("the roll to start", async () => (await images()).has(image));
  await crashOperator();
  for (const store of stores) await store.ready();
  expect(await images()).toEqual(new Set([image]));
  for (const ledger of ledgers) await ledger.expectIntact();
});

test("volumes grow under load, a new replica's too, and cannot shrink", async () => {
  const store = await createStore({ shards: 1, tls: {} });
  const ledger = await startLedger(store);
  const processes = await processesOf(store);

  await store.edit({ storage: { size: "2Gi" } });
  await store.ready();
  expect(await capacitiesOf(store)).toEqual(["2Gi", "2Gi"]);
  expect(await processesOf(store)).toEqual(processes);

  await store.edit({ replicasPerShard: 2 });
  await store.ready();
  expect(await capacitiesOf(store)).toEqual(["2Gi", "2Gi", "2Gi"]);
  for (const size of ["1500Mi", null])
    await expect(store.edit({ storage: { size } })).rejects.toThrow("size cannot shrink");
  await ledger.expectIntact();
});

test("the data outlasts hibernation and the resource, until whenDeleted says otherwise", async () => {
  const namespace = await createNamespace();
  const authority = await createAuthority("Test CA");
  await putSecret(namespace, "cache-tls", await authority.issue(dnsNamesIn(namespace.name)));
  await putSecret(namespace, "cache-auth", { password: "outlasts-the-resource" });
  const spec = { mode: "Sentinel", tls: { secretName: "cache-tls" } };
  const store = await createStore(spec, namespace);
  const ledger = await startLedger(store);

  await namespace.shoal("hibernate", "cache");
  expect(await store.pods()).toEqual([]);
  await namespace.kubectl(
    "patch",
    "rediscluster/cache",
    "--dry-run=server",
    "--type=merge",
    '--patch={"spec": {"tls": null}}',
  );
  await namespace.shoal("resume", "cache");
  await ledger.flowing();

  await namespace.kubectl("delete", "rediscluster/cache", "--cascade=foreground");
  await until("the pods to go", async () => (await store.pods()).length === 0);
  await createStore({ ...spec, storage: { whenDeleted: "Delete" } }, namespace);
  await ledger.expectIntact();

  await namespace.kubectl("delete", "rediscluster/cache");
  await expect.poll(() => namespace.names("PersistentVolumeClaim")).toEqual([]);
});

// Only testcluster keeps an audit log.
test.runIf(process.env.CLUSTER === "testcluster")(
  "applying the same manifest again causes no write by the operator",
  async () => {
    const namespace = await createNamespace();
    const secret = { password: "unchanged" };
    await putSecret(namespace, "shop", secret);
    const users = [{ name: "shop", passwordSecret: { name: "shop" }, rules: "+ping" }];
    const storage = { whenDeleted: "Delete" };
    const spec = { mode: "Standalone", auth: { users }, tls: {}, networkPolicy: {}, storage };
    const store = await createStore(spec, namespace);
    let start = statSync(AUDIT_LOG).size;
    const requests = () =>
      [
        ...readFileSync(AUDIT_LOG)
          .subarray(start)
          .toString()
          .matchAll(/^\{"kind".*\}$/gm),
      ]
        .map(([line]) => JSON.parse(line))
        .filter(({ user }) => user.username.endsWith(":shoal-operator"))
        .filter(({ objectRef }) => objectRef?.namespace === namespace.name)
        .map(({ verb, objectRef }) => `${verb} ${objectRef.resource}/${objectRef.name}`);
    // Each pass reads the user's Secret.
    const passes = async (count: number) => {
      await until("the operator's passes", async () => {
        await changeSecret(store, "shop", secret);
        return requests().filter((it) => it === "get secrets/shop").length >= count;
      });
    };

    await passes(2);
    start = statSync(AUDIT_LOG).size;
    await namespace.apply(redisCluster(spec));
    await passes(4);
    expect(new Set(requests())).toEqual(new Set(["get secrets/shop"]));
  },
);
