import { DEFAULT_OVERLAP_SECONDS, type PasswordOverlap } from "../../api/security.ts";
import { materialIn } from "../../resources/certificates.ts";
import { credentialsIn } from "../../resources/secrets.ts";
import { ageOf, expiryOf } from "../../tls/material.ts";
import type { Pass } from "../pass.ts";

/** Well past the age at which cert-manager or the operator would have renewed it. */
const WORRYING_AGE = 0.9;

export function describeOverlaps({ desired, kube }: Pass): PasswordOverlap[] {
  const { accounts = [] } = credentialsIn(kube.find("Secret", desired.names.internal)) ?? {};
  const lengthMs = (desired.auth?.overlapSeconds ?? DEFAULT_OVERLAP_SECONDS) * 1000;
  return accounts.flatMap(({ name, retiring }) =>
    retiring.map(({ sinceMs }) => ({
      user: name,
      until: sinceMs === undefined ? undefined : new Date(sinceMs + lengthMs).toISOString(),
    })),
  );
}

export function describeCertificate(pass: Pass): { expiresAt?: string; warnings: string[] } {
  const { desired, kube, clock } = pass;
  const served = desired.tls && materialIn(kube.find("Secret", desired.names.certificates));
  if (served === undefined) return { warnings: [] };
  try {
    const expiresAt = expiryOf(served.certificate).toISOString();
    const isOld = ageOf(served.certificate, clock.now()) > WORRYING_AGE;
    return { expiresAt, warnings: isOld ? [`The certificate expires at ${expiresAt}`] : [] };
  } catch {
    // It was damaged by hand, and `ensureCertificates` puts it right.
    return { warnings: [] };
  }
}
