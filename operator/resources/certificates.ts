import { annotations } from "../api/names.ts";
import type { Desired } from "../desired.ts";
import type { Objects } from "../kube/api.ts";
import { blocksIn, type Material, type Requirements } from "../tls/material.ts";
import { metadataOf } from "./metadata.ts";
import { headlessServiceOf, hostOf, type PodSet } from "./pod-sets.ts";
import { encodeValues, valueIn } from "./secrets.ts";
import { buildServices } from "./services.ts";

/** cert-manager's layout, which our own Secrets follow too. */
export const tlsKeys = { certificate: "tls.crt", key: "tls.key", authorities: "ca.crt" } as const;

export const AUTHORITY_KEY = "ca.key";

/** Undefined if a key is absent or empty. */
export function materialIn(secret: Objects["Secret"] | undefined): Material | undefined {
  const [certificate, key, authorities] = Object.values(tlsKeys).map((name) =>
    valueIn(secret, name)?.toString(),
  );
  if (!certificate || !key || !authorities) return undefined;
  return { certificate, key, authorities: blocksIn(authorities).join("") };
}

function valuesOf({ certificate, key, authorities }: Material): Record<string, string> {
  return {
    [tlsKeys.certificate]: certificate,
    [tlsKeys.key]: key,
    [tlsKeys.authorities]: authorities,
  };
}

/** What the pods mount. `loadedAt` is since when all of them have had it. */
export function buildCertificatesSecret(
  desired: Desired,
  material: Material,
  loadedAt: string | undefined,
): Objects["Secret"] {
  const metadata = metadataOf(desired, desired.names.certificates);
  metadata.annotations = { [annotations.loadedAt]: loadedAt ?? "" };
  return { metadata, data: encodeValues(valuesOf(material)) };
}

/** The operator's own CA, whose key no pod mounts, and the last certificate that it issued. */
export function buildIssuerSecret(
  desired: Desired,
  material: Material,
  authorityKey: string,
): Objects["Secret"] {
  const data = encodeValues({ ...valuesOf(material), [AUTHORITY_KEY]: authorityKey });
  return { metadata: metadataOf(desired, desired.names.issuer), data };
}

/** What clients should trust. It is public, so it needs no right to read Secrets. */
export function buildTrustConfigMap(desired: Desired, material: Material): Objects["ConfigMap"] {
  const data = { [tlsKeys.authorities]: material.authorities };
  return { metadata: metadataOf(desired, desired.names.ca), data };
}

/** Every way to spell a Service, and the pods by wildcard, so that scaling needs no new one. */
export function dnsNamesOf(desired: Desired): string[] {
  const { namespace, tls } = desired;
  const inFull = (name: string): string[] => [
    `${name}.${namespace}.svc`,
    `${name}.${namespace}.svc.cluster.local`,
  ];
  const services = buildServices(desired).map(({ metadata }) => metadata.name!);
  const names = [
    ...services.flatMap((name) => [name, `${name}.${namespace}`, ...inFull(name)]),
    ...kindsIn(desired).flatMap((kind) => inFull(`*.${headlessServiceOf(desired, kind)}`)),
    "localhost",
    ...(tls?.extraDnsNames ?? []),
  ];
  return [...new Set(names)];
}

export function requirementsOf(desired: Desired, nowMs: number): Requirements {
  return {
    nowMs,
    hosts: kindsIn(desired).map((kind) => hostOf(desired, kind, "any-pod")),
    isForClients: desired.mode === "Cluster" || Boolean(desired.tls?.requireClientCertificates),
  };
}

function kindsIn({ mode }: Desired): PodSet["kind"][] {
  return mode === "Sentinel" ? ["shard", "sentinel"] : ["shard"];
}
