import { expect, test } from "vitest";
import { onKubernetes } from "../kubernetes/kubernetes.ts";
import { Ledger } from "../kubernetes/ledger.ts";
import { uidsOf } from "./support.ts";

const standalone = { mode: "Standalone" };

test("a Standalone is one server behind its Service, which takes the generated password", () =>
  onKubernetes(1, async (kubernetes) => {
    const cache = await kubernetes.deploy(standalone);
    expect(cache.status).toMatchObject({ state: "Ready", shards: 1, readyPods: "1/1" });
    expect(cache.endpoints()).toEqual(["cache-shard-0-0"]);
    expect(cache.names("PodDisruptionBudget")).toEqual([]);
    const client = cache.running(cache.endpoints()[0]).machine.connect();
    await expect(client.call("GET", "a")).rejects.toThrow("NOAUTH");
    await client.call("AUTH", cache.secret("auth", "password"));
    expect(await client.call("SET", "a", "1")).toBe("OK");
    expect(await client.call("CONFIG", "GET", "appendonly")).toEqual(["appendonly", "yes"]);
    await expect(client.call("REPLICAOF", "NO", "ONE")).rejects.toThrow("NOPERM");
    await expect(client.call("CONFIG", "SET", "hz", "5")).rejects.toThrow("NOPERM");
  }));

test("the operator's user can neither read nor remove data, and no secret reaches a client or a record", () =>
  onKubernetes(1, async (kubernetes, world) => {
    const cache = await kubernetes.deploy(standalone);
    const client = await cache.connect("cache-shard-0-0");
    const settings = await client.call("CONFIG", "GET", "*");
    await client.call("AUTH", "shoal-operator", cache.secret("internal", "operator-password"));
    for (const command of ["FLUSHALL", "FLUSHDB", "GET a", "DEL a", "CLUSTER RESET"]) {
      await expect(client.call(...command.split(" "))).rejects.toThrow("NOPERM");
    }
    const visible = [
      settings,
      cache.object,
      cache.events,
      cache.children("Pod"),
      cache.children("ConfigMap"),
      world.log,
    ];
    for (const key of [
      "default-password",
      "operator-password",
      "replication-password",
      "peer-secret",
    ]) {
      expect(JSON.stringify(visible)).not.toContain(cache.secret("internal", key));
    }
  }));

test("a missing Secret is waited for by name, and its password is used when it arrives", () =>
  onKubernetes(1, async (kubernetes) => {
    const cache = kubernetes.create({ ...standalone, auth: { passwordSecret: { name: "mine" } } });
    await cache.reports("SecretMissing");
    expect(cache.status.message).toBe("Waiting for the key password in the Secret mine");
    expect(cache.names("Pod")).toEqual([]);
    const password = "two words\nuser evil on nopass +@all";
    const data = { password: Buffer.from(password).toString("base64") };
    kubernetes.store.create("Secret", { metadata: { namespace: "default", name: "mine" }, data });
    await cache.ready();
    const client = cache.running(cache.endpoints()[0]).machine.connect();
    expect(await client.call("AUTH", password)).toBe("OK");
    expect(await cache.ask("cache-shard-0-0", "ACL", "USERS")).not.toContain("evil");
  }));

test("a child that is edited or deleted by hand is put right, and the password stays", () =>
  onKubernetes(1, async (kubernetes, world) => {
    const cache = await kubernetes.deploy(standalone);
    const { store } = kubernetes;
    const contents = () =>
      (["Service", "Secret", "ConfigMap", "StatefulSet"] as const).map((kind) =>
        cache
          .names(kind)
          .map((name) => cache.get(kind, name))
          .map(({ spec, data }) => spec ?? data),
      );
    const before = contents();
    const at = (name: string) => ({ namespace: "default", name });
    store.patch("Service", at("cache"), { spec: { selector: { stray: "label" } } });
    store.patch("Service", at("cache-nodes"), {
      metadata: { labels: { "shoal.dev/cluster": null } },
    });
    store.patch("StatefulSet", at("cache-shard-0"), {
      spec: { updateStrategy: { type: "RollingUpdate" } },
    });
    store.patch("ConfigMap", at("cache-config"), { data: { "server.conf": "nonsense" } });
    store.delete("Secret", at("cache-auth"));
    store.delete("Secret", at("cache-internal"));
    await world.until(
      () => expect(contents()).toEqual(before) ?? true,
      "the children to be as before",
      1000,
    );
    expect(cache.status.state).toBe("Ready");
  }));

test("a StatefulSet that is scaled or deleted by hand returns to its size, with its data", () =>
  onKubernetes(1, async (kubernetes, world) => {
    const cache = await kubernetes.deploy(standalone);
    const ledger = await new Ledger(cache).fill(5);
    const set = { namespace: "default", name: "cache-shard-0" };
    kubernetes.store.patch("StatefulSet", set, { spec: { replicas: 2 } });
    await world.sleep(5000);
    await cache.ready();
    expect(cache.names("PersistentVolumeClaim")).toEqual(["data-cache-shard-0-0"]);
    kubernetes.store.delete("StatefulSet", set);
    await cache.recovers();
    await ledger.expectIntact();
  }));

test("a tool's labels and annotations neither spread nor restart anything, and the spec is never edited", () =>
  onKubernetes(1, async (kubernetes, world) => {
    const metadata = {
      labels: { "argocd.argoproj.io/instance": "shop" },
      annotations: { "tool.example/sum": "1" },
    };
    const cache = kubernetes.create(standalone, "cache", metadata);
    expect(cache.status.observedGeneration).toBe(-1);
    await cache.ready();
    kubernetes.writes.length = 0;
    cache.annotate({ "tool.example/sum": "2" });
    await world.sleep(20_000);
    expect(kubernetes.writes).toEqual([]);
    expect(cache.object.metadata.generation).toBe(1);
    const children = (["Service", "Secret", "StatefulSet", "Pod"] as const).map((kind) =>
      cache.children(kind),
    );
    expect(JSON.stringify(children)).not.toMatch(/argocd|tool\.example/);
  }));

test("a webhook that rewrites a child does not start a loop of writes", () =>
  onKubernetes(1, async (kubernetes, world) => {
    kubernetes.store.webhooks.push((kind, { spec }) => {
      if (kind === "StatefulSet") spec.template.spec.terminationGracePeriodSeconds = 45;
    });
    await kubernetes.deploy(standalone);
    kubernetes.writes.length = 0;
    await world.sleep(40_000);
    expect(kubernetes.writes.filter(({ text }) => !text.includes("Event"))).toEqual([]);
  }));

test("someone else's Service of the same name is left alone", () =>
  onKubernetes(1, async (kubernetes) => {
    const metadata = { namespace: "default", name: "cache" };
    const theirs = kubernetes.store.create("Service", {
      metadata,
      spec: { selector: { app: "old" } },
    });
    const cache = kubernetes.create(standalone);
    await cache.reports("NameTaken");
    expect(cache.condition("Stalled")).toMatchObject({ status: "True", observedGeneration: 1 });
    expect(cache.get("Service", "cache")).toBe(theirs);
    kubernetes.store.delete("Service", metadata);
    await cache.ready();
  }));

test("a pod template that Kubernetes refuses is reported, and no pod is touched", () =>
  onKubernetes(1, async (kubernetes, world) => {
    const cache = await kubernetes.deploy(standalone);
    const uids = uidsOf(cache);
    cache.edit({ podTemplate: { spec: { containers: [{ name: "sidecar" }] } } });
    await cache.reports("Rejected");
    expect(cache.status.message).toContain("image: Required value");
    await world.sleep(10_000);
    cache.edit({ podTemplate: null });
    await cache.ready();
    expect(uidsOf(cache)).toEqual(uids);
  }));

test("a resource that is deleted leaves only its volumes, and finds its data when it is made again", () =>
  onKubernetes(1, async (kubernetes, world) => {
    const spec = { ...standalone, config: { appendonly: false } };
    const cache = await kubernetes.deploy(spec);
    const ledger = await new Ledger(cache).fill(20);
    cache.delete();
    await world.until(() => cache.names("Pod").length === 0);
    expect([
      ...cache.names("Service"),
      ...cache.names("Secret"),
      ...cache.names("ConfigMap"),
    ]).toEqual([]);
    expect(cache.names("PersistentVolumeClaim")).toEqual(["data-cache-shard-0-0"]);
    await kubernetes.deploy(spec);
    await ledger.expectIntact();
  }));

test("a paused cluster is left as it is until it is resumed", () =>
  onKubernetes(1, async (kubernetes, world) => {
    const cache = await kubernetes.deploy(standalone);
    cache.edit({ paused: true, image: "shoal:2", config: { hz: 20 } });
    await cache.reports("Paused");
    await world.sleep(1000);
    kubernetes.writes.length = 0;
    await world.sleep(30_000);
    expect(kubernetes.writes).toEqual([]);
    expect(cache.status.state).toBe("Paused");
    expect(await cache.ask("cache-shard-0-0", "CONFIG", "GET", "hz")).toEqual(["hz", "10"]);
    cache.edit({ paused: null });
    await cache.ready();
    expect(cache.children("Pod")[0].spec.containers[0].image).toBe("shoal:2");
  }));
