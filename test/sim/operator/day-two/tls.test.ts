import { X509Certificate } from "node:crypto";
import { expect, test } from "vitest";
import { blocksIn, rootOf } from "../../../../operator/tls/material.ts";
import { createAuthority, dnsNamesIn } from "../../../support/certificates.ts";
import { onKubernetes } from "../../kubernetes/kubernetes.ts";
import { Ledger } from "../../kubernetes/ledger.ts";
import type { Resource } from "../../kubernetes/resource.ts";
import type { World } from "../../world/world.ts";
import { keepKillingOperator, uidsOf } from "../support.ts";
import { expectQuiet, putSecret, standalone } from "./support.ts";

const DAY_MS = 86_400_000;
const POD = "cache-shard-0-0";

/** The simulated network does not encrypt, so these tests go by each pod's files. */
function mounted(cache: Resource, file: string) {
  const read = (pod: string) => cache.running(pod).machine.disk.read(`/etc/shoal/tls/${file}`);
  return [...new Set(cache.names("Pod").map((pod) => String(read(pod))))];
}

function published(cache: Resource): string {
  return cache.get("ConfigMap", "cache-ca").data["ca.crt"];
}

function isTrusted(certificate: string, authorities: string, nowMs: number) {
  return rootOf({ certificate, authorities, key: "" }, nowMs) !== undefined;
}

/** Counts the moments at which a pod, or a client, would not have trusted some pod. */
function watchTrust(cache: Resource) {
  const { world } = cache.kubernetes;
  const tally = { breaks: 0, last: "" };
  const check = () => {
    const [shown, trusts] = [
      mounted(cache, "tls.crt"),
      [...mounted(cache, "ca.crt"), published(cache)],
    ];
    if (tally.last !== String([shown, trusts])) {
      tally.last = String([shown, trusts]);
      const nowMs = world.epochMs + world.nowMs;
      if (!shown.every((it) => trusts.every((ca) => isTrusted(it, ca, nowMs)))) tally.breaks++;
    }
    world.scheduler.after(250, check);
  };
  check();
  return tally;
}

async function authorityIn({ scheduler, epochMs }: World, name: string) {
  const authority = await scheduler.standStillFor(createAuthority(name, epochMs));
  return (dnsNames = dnsNamesIn("default"), days?: number) =>
    scheduler.standStillFor(authority.issue(dnsNames, days));
}

test("the operator's certificate has every name that a Service has or a node announces", () =>
  onKubernetes(1, async (kubernetes) => {
    const cache = await kubernetes.deploy({ shards: 1, tls: { extraDnsNames: ["cache.test"] } });
    const certificate = new X509Certificate(mounted(cache, "tls.crt")[0]);
    const [[, , ...nodes]] = await cache.ask(POD, "CLUSTER", "SLOTS");
    expect(nodes).toHaveLength(2);
    const services = ["cache", "cache.default.svc", "cache-replicas.default.svc.cluster.local"];
    for (const host of [...nodes.map(([name]: string[]) => name), ...services, "cache.test"])
      expect(certificate.checkHost(host), host).toBeDefined();
    expect(await cache.ask(POD, "CONFIG", "GET", "port")).toEqual(["port", "0"]);
    expect(Object.keys(cache.get("Secret", "cache-certificates").data)).not.toContain("ca.key");
    await expectQuiet(kubernetes);
  }));

test("the operator renews its certificate and its CA, and a client's old copy of the CA still works", () =>
  onKubernetes(1, async (kubernetes, world) => {
    const cache = await kubernetes.deploy({ ...standalone, tls: {} });
    const [uids, firstAuthority] = [uidsOf(cache), published(cache)];
    for (const days of [61, 2500]) {
      const [before] = mounted(cache, "tls.crt");
      kubernetes.operator.machine.clockOffsetMs = days * DAY_MS;
      await cache.recovers();
      const [after] = mounted(cache, "tls.crt");
      expect(after).not.toBe(before);
      expect(isTrusted(after, firstAuthority, world.epochMs + (days + 89) * DAY_MS)).toBe(true);
      expect(published(cache) === firstAuthority).toBe(days === 61);
    }
    expect(uidsOf(cache)).toEqual(uids);
  }));

test.each([{ mode: "Cluster", shards: 1 }, { mode: "Sentinel" }])(
  "in $mode mode every pod trusts every other throughout a change of CA, though the operator keeps dying",
  (spec) =>
    onKubernetes(1, async (kubernetes, world) => {
      const cache = await kubernetes.deploy({ ...spec, tls: { overlapSeconds: 0 } });
      const ledger = new Ledger(cache).start(200);
      const [uids, trust] = [uidsOf(cache), watchTrust(cache)];
      // This pod's kubelet lags far behind the others'.
      kubernetes.timing.mountRefreshMs = 8000;
      cache.running(POD).isPromptable = false;
      const supplied = await (await authorityIn(world, "Second"))();
      putSecret(kubernetes, "mine", supplied);
      const tally = keepKillingOperator(kubernetes);

      cache.edit({ tls: { secretName: "mine" } });
      await world.until(
        () => String(mounted(cache, "ca.crt")) === supplied["ca.crt"],
        "the new CA alone",
        300_000,
      );
      await cache.ready();
      expect(mounted(cache, "tls.crt")).toEqual([supplied["tls.crt"]]);
      expect(published(cache)).toBe(supplied["ca.crt"]);
      expect(trust.breaks).toBe(0);
      expect(tally.deaths).toBeGreaterThan(0);
      expect(uidsOf(cache)).toEqual(uids);
      await ledger.expectIntact();
    }),
);

test("deleting the issuer's Secret replaces the CA, and clients get the overlap to learn of it", () =>
  onKubernetes(1, async (kubernetes, world) => {
    const cache = await kubernetes.deploy({ ...standalone, tls: {} });
    const [before] = mounted(cache, "tls.crt");
    kubernetes.store.delete("Secret", { namespace: "default", name: "cache-issuer" });
    await world.until(() => blocksIn(published(cache)).length === 2);
    await world.sleep(595_000);
    expect(mounted(cache, "tls.crt")).toEqual([before]);
    await cache.ready();
    expect(mounted(cache, "tls.crt")).not.toEqual([before]);
    expect(blocksIn(published(cache))).toHaveLength(2);
  }));

test("a supplied certificate is waited for and renewed at once, and a bad one never reaches a pod", () =>
  onKubernetes(1, async (kubernetes, world) => {
    const cache = kubernetes.create({ ...standalone, tls: { secretName: "mine" } });
    await cache.reports("SecretMissing");
    expect(cache.status.message).toBe("Waiting for the key tls.crt in the Secret mine");
    const [issue, stranger] = [await authorityIn(world, "Ours"), await authorityIn(world, "Other")];
    const [first, second] = [await issue(), await issue(undefined, 0.1)];
    putSecret(kubernetes, "mine", first);
    await cache.ready();

    for (const [values, complaint] of [
      [{ ...second, "tls.key": first["tls.key"] }, "tls.key does not match tls.crt"],
      [{ ...second, "tls.crt": "text" }, "tls.crt holds no PEM certificate"],
      [{ ...second, "tls.key": "text" }, "it cannot be read"],
      [await issue(["cache"]), "tls.crt lacks the name *.cache-nodes.default.svc"],
      [await issue(undefined, -1), "tls.crt is valid only from"],
      [{ ...(await stranger()), "ca.crt": first["ca.crt"] }, "tls.crt does not lead to a root"],
    ] as const) {
      putSecret(kubernetes, "mine", values);
      await world.until(() => cache.status.message.includes(complaint), complaint);
      expect(cache.condition("Stalled")).toMatchObject({ reason: "CertificateRefused" });
      expect(cache.secret("certificates", "tls.crt")).toBe(first["tls.crt"]);
    }

    putSecret(kubernetes, "mine", second);
    await cache.ready(10_000);
    expect(mounted(cache, "tls.crt")).toEqual([second["tls.crt"]]);
    expect(cache.status.warnings).toEqual([
      `The certificate expires at ${cache.status.certificateExpiresAt}`,
    ]);
  }));
