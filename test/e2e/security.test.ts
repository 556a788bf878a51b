import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { connect } from "node:tls";
import { expect, test } from "vitest";
import { createAuthority, dnsNamesIn } from "../support/certificates.ts";
import { Wire } from "../support/wire.ts";
import { until } from "./support/api.ts";
import { crash } from "./support/faults.ts";
import { startLedger } from "./support/ledger.ts";
import { createNamespace } from "./support/namespace.ts";
import { changeSecret, processesOf, putSecret } from "./support/secrets.ts";
import { createStore, redisCluster, type Store } from "./support/store.ts";

const SHOP = { name: "shop", passwordSecret: { name: "shop" }, rules: "~cart:* +@read +@write" };

/** The distinct answers from every pod, each over TLS and verified by the pod's own name. */
async function askEveryPod(store: Store, ask: (socket: any) => unknown, dataPort = 6379) {
  const tls = await store.tls();
  const answers = new Set();
  for (const { metadata, spec, status } of await store.pods()) {
    const port = metadata.name!.includes("-sentinel-") ? 26_379 : dataPort;
    const servername = `${metadata.name}.${spec!.subdomain}.${metadata.namespace}.svc`;
    const socket = connect({ ...tls, host: status!.podIP, port, servername });
    await once(socket, "secureConnect");
    answers.add(await ask(socket));
    socket.destroy();
  }
  return [...answers];
}

function serialsShown(store: Store, port?: number) {
  return askEveryPod(store, (socket) => socket.getPeerX509Certificate().serialNumber, port);
}

function accepts(store: Store, user: string, password: string) {
  return askEveryPod(
    store,
    async (socket) => (await new Wire(socket).call("AUTH", user, password)) === "OK",
  );
}

test("under Sentinel, passwords and the operator's CA change with an overlap and no restart", async () => {
  const namespace = await createNamespace();
  await putSecret(namespace, "shop", { password: "shop-first" });
  const spec = { mode: "Sentinel", auth: { users: [SHOP] }, tls: { overlapSeconds: 0 } };
  const store = await createStore({ ...spec, networkPolicy: {} }, namespace);
  const ledger = await startLedger(store);
  const [processes, first] = [await processesOf(store), await store.password()];
  const [failures, { ca: firstAuthority }] = [new Map(ledger.failures), (await store.tls())!];

  await putSecret(namespace, "shop", { password: "shop-second" });
  await changeSecret(store, "cache-auth", { password: "default-second" });
  await expect.poll(() => accepts(store, "default", "default-second")).toEqual([true]);
  await expect.poll(() => accepts(store, "shop", "shop-second")).toEqual([true]);
  expect(await accepts(store, "default", first)).toEqual([true]);
  expect(await accepts(store, "shop", "shop-first")).toEqual([true]);
  await store.edit({ auth: { overlapSeconds: 0 } });
  await store.ready();
  expect(await accepts(store, "default", first)).toEqual([false]);
  expect(await accepts(store, "shop", "shop-first")).toEqual([false]);

  const serials = await serialsShown(store);
  await namespace.kubectl("delete", "secret/cache-issuer");
  await until("the old CA to go", async () => !(await store.tls())!.ca.includes(firstAuthority));
  await store.ready();
  expect(await serialsShown(store)).toHaveLength(1);
  expect(await serialsShown(store)).not.toEqual(serials);
  await ledger.expectIntact();
  expect(ledger.failures).toEqual(failures);
  expect(await processesOf(store)).toEqual(processes);

  // Links that are made from now on rest on the new CA alone.
  const later = await startLedger(store);
  await namespace.shoal("switchover", "cache", "--shard", "0");
  await later.expectIntact();
  const logs = await namespace.kubectl("logs", "--selector", "shoal.dev/cluster", "--tail=-1");
  const objects = await namespace.kubectl("get", "rediscluster,pods,events", "-o", "yaml");
  for (const secret of [first, "shop-first", "-second"])
    expect(logs + objects).not.toContain(secret);
});

test("a supplied certificate is renewed on every port, and a key that does not match is refused", async () => {
  const namespace = await createNamespace();
  const authority = await createAuthority("Test CA");
  const issue = () => authority.issue(dnsNamesIn(namespace.name));
  const [first, second] = [await issue(), await issue()];
  const serialOf = (values: typeof first) => new X509Certificate(values["tls.crt"]).serialNumber;
  await putSecret(namespace, "cache-tls", first);
  const tls = { secretName: "cache-tls", requireClientCertificates: true };
  const store = await createStore({ shards: 1, tls }, namespace);
  const ledger = await startLedger(store);

  await changeSecret(store, "cache-tls", { ...second, "tls.key": first["tls.key"] });
  expect(await store.condition("Stalled")).toMatchObject({ reason: "CertificateRefused" });
  await crash(store, (await store.podsOf(0, "replica"))[0]);
  await expect.poll(() => serialsShown(store)).toEqual([serialOf(first)]);

  const processes = await processesOf(store);
  await changeSecret(store, "cache-tls", second);
  await store.ready();
  for (const port of [6379, 16_379])
    expect(await serialsShown(store, port)).toEqual([serialOf(second)]);
  expect(await processesOf(store)).toEqual(processes);
  expect(await namespace.shoal("cli", "cache", "PING")).toBe("PONG\n");
  const anonymous = connect({ ca: first["ca.crt"], host: store.host(), port: 6379 });
  await expect(new Wire(anonymous).call("PING")).rejects.toThrow("connection closed");
  await ledger.expectIntact();
});

test("a NetworkPolicy covers every pod, names whom the spec names, and goes when unset", async () => {
  const clients = [{ podSelector: { matchLabels: { app: "shop" } } }];
  const store = await createStore({ mode: "Standalone", networkPolicy: { clients } });
  const { namespace } = store;
  const { podSelector, ingress } = (await namespace.get("NetworkPolicy", "cache"))!.spec!;
  const selector = Object.entries(podSelector!.matchLabels!).map((label) => label.join("="));
  expect(await namespace.names("Pod", selector.join())).toEqual(["cache-shard-0-0"]);
  expect(ingress).toContainEqual({ from: clients, ports: [{ port: 6379, protocol: "TCP" }] });

  await store.edit({ networkPolicy: null });
  await expect.poll(() => namespace.names("NetworkPolicy")).toEqual([]);
});

test("users and TLS settings that could not work are refused on apply", async () => {
  const namespace = await createNamespace();
  const apply = (spec: object) =>
    namespace.apply(redisCluster({ shards: 1, paused: true, ...spec }));
  for (const [spec, complaint] of [
    [{ auth: { users: [{ ...SHOP, name: "shoal-operator" }] } }, "are taken"],
    [{ auth: { users: [{ ...SHOP, rules: "+get\n>secret" }] } }, "use its passwordSecret"],
    [{ auth: { users: [{ ...SHOP, rules: "+get NOPASS" }] } }, "use its passwordSecret"],
    [{ auth: { users: [SHOP, SHOP] } }, "Duplicate value"],
    [{ tls: { requireClientCertificates: true } }, "set spec.tls.secretName"],
    [{ storage: { ephemeral: true }, hibernated: true }, "remove spec.hibernated"],
  ] as const) {
    await expect(apply(spec)).rejects.toThrow(complaint);
  }
  await apply({ auth: { users: [{ ...SHOP, rules: "~a#b resetchannels +reset" }] } });
  await expect(apply({ tls: {} })).rejects.toThrow("set spec.hibernated");
});
