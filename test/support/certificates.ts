import { issueCertificate } from "../../operator/tls/issue.ts";
import type { KeyPair } from "../../operator/tls/material.ts";

const DAY_MS = 86_400_000;

/** A CA of a test's own, which stands in for cert-manager. */
export async function createAuthority(commonName: string, nowMs = Date.now()) {
  const lasting = (days: number) => ({
    notBefore: new Date(nowMs - 2 * DAY_MS),
    notAfter: new Date(nowMs + days * DAY_MS),
  });
  const issuer: KeyPair = await issueCertificate({ commonName, ...lasting(365) });
  return {
    certificate: issuer.certificate,
    /** The contents of a Secret. */
    async issue(dnsNames: readonly string[], days = 30) {
      const pair = await issueCertificate({
        commonName: "cache",
        issuer,
        dnsNames,
        ...lasting(days),
      });
      return { "tls.crt": pair.certificate, "tls.key": pair.key, "ca.crt": issuer.certificate };
    },
  };
}

/** What docs/security.md asks of a supplied certificate, for a RedisCluster named `cache`. */
export function dnsNamesIn(namespace: string) {
  return [
    `*.cache-nodes.${namespace}.svc`,
    `*.cache-sentinel-nodes.${namespace}.svc`,
    `cache.${namespace}.svc.cluster.local`,
    `cache-sentinel.${namespace}.svc.cluster.local`,
  ];
}
