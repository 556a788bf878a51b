import { createPrivateKey, X509Certificate } from "node:crypto";
import { createSecureContext } from "node:tls";
import { messageOf } from "../support.ts";

/** PEM text. The certificate may be followed by its intermediates. */
export interface KeyPair {
  readonly certificate: string;
  readonly key: string;
}

/** All that one end of a TLS link needs. */
export interface Material extends KeyPair {
  readonly authorities: string;
}

export interface Requirements {
  readonly nowMs: number;
  readonly hosts: readonly string[];
  /** Whether it is also shown to servers, as on the bus. */
  readonly isForClients: boolean;
}

const SERVER_AUTH = "1.3.6.1.5.5.7.3.1";
const CLIENT_AUTH = "1.3.6.1.5.5.7.3.2";

export function blocksIn(pem: string): string[] {
  const blocks = pem.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [];
  return blocks.map((block) => `${block}\n`);
}

export function expiryOf(certificate: string): Date {
  return new X509Certificate(certificate).validToDate;
}

/** How much of a certificate's life has passed: 1 at its expiry. */
export function ageOf(certificate: string, nowMs: number): number {
  const { validFromDate: from, validToDate: to } = new X509Certificate(certificate);
  return (nowMs - from.getTime()) / (to.getTime() - from.getTime());
}

/** Why pods could not serve with it. They must never get such files: a restart would fail. */
export function problemWith(material: Material, requirements: Requirements): string | undefined {
  try {
    const { certificate: cert, key } = material;
    if (blocksIn(cert).length === 0) return "tls.crt holds no PEM certificate";
    const leaf = new X509Certificate(cert);
    // OpenSSL keeps a key of another type beside the certificate, and so does not complain of it.
    if (!leaf.checkPrivateKey(createPrivateKey(key))) return "tls.key does not match tls.crt";
    createSecureContext({ cert, key });
    return problemWithLeaf(leaf, requirements) ?? problemWithChain(material, requirements.nowMs);
  } catch (error) {
    return `it cannot be read (${messageOf(error)})`;
  }
}

function problemWithLeaf(leaf: X509Certificate, requirements: Requirements): string | undefined {
  const { nowMs, hosts, isForClients } = requirements;
  if (!isCurrent(leaf, nowMs)) {
    return `tls.crt is valid only from ${leaf.validFrom} to ${leaf.validTo}`;
  }
  const stranger = hosts.find((host) => !leaf.checkHost(host, { subject: "never" }));
  if (stranger) return `tls.crt lacks the name ${stranger.replace(/^[^.]+/, "*")}`;
  const allows = (usage: string): boolean => leaf.keyUsage?.includes(usage) ?? true;
  if (!allows(SERVER_AUTH)) return "tls.crt lacks the usage server auth";
  if (isForClients && !allows(CLIENT_AUTH)) return "tls.crt lacks the usage client auth";
  return undefined;
}

function problemWithChain(material: Material, nowMs: number): string | undefined {
  if (rootOf(material, nowMs) !== undefined) return undefined;
  return "tls.crt does not lead to a root in ca.crt that is valid now";
}

/** The self-signed authority that vouches for the certificate, through CAs that are all current. */
export function rootOf(material: Material, nowMs: number): X509Certificate | undefined {
  const parse = (pem: string): X509Certificate[] =>
    blocksIn(pem).map((block) => new X509Certificate(block));
  const [leaf, ...intermediates] = parse(material.certificate);
  const authorities = parse(material.authorities).filter((it) => isCurrent(it, nowMs));
  const roots = authorities.filter((it) => isSignedBy(it, it));
  const issuers = [...intermediates, ...authorities].filter((it) => it.ca && isCurrent(it, nowMs));
  // A set visits what is added to it meanwhile, and each certificate once.
  const reached = new Set([leaf]);
  for (const certificate of reached) {
    const root = roots.find((it) => isSignedBy(certificate, it));
    if (root !== undefined) return root;
    for (const issuer of issuers) if (isSignedBy(certificate, issuer)) reached.add(issuer);
  }
  return undefined;
}

function isSignedBy(certificate: X509Certificate, issuer: X509Certificate): boolean {
  const isItself = certificate.fingerprint256 === issuer.fingerprint256;
  const isNamed = isItself ? issuer.subject === issuer.issuer : certificate.checkIssued(issuer);
  return isNamed && certificate.verify(issuer.publicKey);
}

function isCurrent({ validFromDate, validToDate }: X509Certificate, nowMs: number): boolean {
  return validFromDate.getTime() <= nowMs && nowMs < validToDate.getTime();
}
