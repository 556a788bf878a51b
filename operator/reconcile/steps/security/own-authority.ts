import { X509Certificate } from "node:crypto";
import {
  AUTHORITY_KEY,
  buildIssuerSecret,
  dnsNamesOf,
  materialIn,
} from "../../../resources/certificates.ts";
import { valueIn } from "../../../resources/secrets.ts";
import { ageOf, type KeyPair, type Material } from "../../../tls/material.ts";
import type { Pass } from "../../pass.ts";

const DAY_MS = 86_400_000;
const AUTHORITY_DAYS = 3650;
const CERTIFICATE_DAYS = 90;
const RENEWAL_AGE = 2 / 3;
const CLOCK_SKEW_MS = 3_600_000;

/** The certificate from the operator's own CA. Either is made if absent, and renewed if due. */
export async function ownMaterial(pass: Pass): Promise<Material> {
  const { desired, kube, clock, issue } = pass;
  const secret = await kube.lookUp("Secret", desired.names.issuer);
  const stored = materialIn(secret);
  const key = valueIn(secret, AUTHORITY_KEY)?.toString();
  const kept = stored && key ? { certificate: stored.authorities, key } : undefined;
  const isFresh = ({ certificate }: KeyPair): boolean =>
    ageOf(certificate, clock.now()) < RENEWAL_AGE;
  const lasting = (days: number): { notBefore: Date; notAfter: Date } => ({
    notBefore: new Date(clock.now() - CLOCK_SKEW_MS),
    notAfter: new Date(clock.now() + days * DAY_MS),
  });

  // It keeps its key and its name, so a client's copy of it works for as long as that is valid.
  const commonName = kept ? commonNameOf(kept) : `Shoal CA ${pass.random.bytes(8).toString("hex")}`;
  const issuer =
    kept && isFresh(kept)
      ? kept
      : await issue({ commonName, key: kept?.key, ...lasting(AUTHORITY_DAYS) });
  const dnsNames = dnsNamesOf(desired);
  const isGood = stored && issuer === kept && isFresh(stored) && hasNames(stored, dnsNames);
  const pair = isGood
    ? stored
    : await issue({ commonName: desired.name, issuer, dnsNames, ...lasting(CERTIFICATE_DAYS) });
  const material = { ...pair, authorities: issuer.certificate };
  await kube.apply("Secret", buildIssuerSecret(desired, material, issuer.key));
  return material;
}

function commonNameOf({ certificate }: KeyPair): string {
  return new X509Certificate(certificate).subject.replace(/^CN=/, "");
}

function hasNames({ certificate }: KeyPair, dnsNames: readonly string[]): boolean {
  const { subjectAltName } = new X509Certificate(certificate);
  return subjectAltName === dnsNames.map((name) => `DNS:${name}`).join(", ");
}
