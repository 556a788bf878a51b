import { annotations } from "../../../api/names.ts";
import { DEFAULT_OVERLAP_SECONDS } from "../../../api/security.ts";
import {
  buildCertificatesSecret,
  buildTrustConfigMap,
  materialIn,
  requirementsOf,
  tlsKeys,
} from "../../../resources/certificates.ts";
import { valueIn } from "../../../resources/secrets.ts";
import { timestamp } from "../../../support.ts";
import { expiryOf, type Material, problemWith } from "../../../tls/material.ts";
import { isSame, stepTowards } from "../../../tls/rollout.ts";
import {
  changed,
  done,
  type Finding,
  inBackground,
  meanwhile,
  type Outcome,
  stalled,
  waitFor,
} from "../../outcome.ts";
import type { Pass } from "../../pass.ts";
import { isLoadedEverywhere } from "./mounts.ts";
import { ownMaterial } from "./own-authority.ts";
import { waitForSecret } from "./plan-accounts.ts";

/** Pods mount our copy, never the user's Secret, so that only checked files reach them, in order. */
export async function ensureCertificates(pass: Pass): Promise<Outcome> {
  const { desired, kube, clock } = pass;
  if (desired.tls === undefined) return done;
  const { overlapSeconds = DEFAULT_OVERLAP_SECONDS } = desired.tls;
  const secret = await kube.lookUp("Secret", desired.names.certificates);
  const served = materialIn(secret);
  const wanted = await wantedMaterial(pass, served);
  if ("kind" in wanted) {
    if (served === undefined) return wanted;
    await kube.apply("ConfigMap", buildTrustConfigMap(desired, served));
    return wanted.kind === "stalled" ? meanwhile(wanted) : inBackground(wanted);
  }

  const nowMs = clock.now();
  const isLoaded = isLoadedEverywhere(pass, "certificates");
  const storedAt = secret?.metadata.annotations?.[annotations.loadedAt];
  const loadedAt = storedAt || (isLoaded ? timestamp(clock) : undefined);
  const isSettled = nowMs >= Date.parse(loadedAt ?? "") + overlapSeconds * 1000;
  // With an expired certificate nothing works, so there is nothing to keep working.
  const isGradual =
    served && !isSame(wanted, served) && !problemWith(served, requirementsOf(desired, nowMs));
  const next = isGradual ? stepTowards(served, wanted, { nowMs, isSettled }) : wanted;
  const isNews = !isSame(next, served);
  const isUnderWay = !isNews && !isSame(wanted, served);
  await kube.apply("ConfigMap", buildTrustConfigMap(desired, next));
  await kube.apply(
    "Secret",
    buildCertificatesSecret(desired, next, isUnderWay ? loadedAt : undefined),
  );
  if (isNews) return changed("Reloading", describeStep(served, next));
  if (next.certificate === wanted.certificate) return done;
  return inBackground(waitFor("Reloading", "pods and clients to trust the new CA"));
}

async function wantedMaterial(pass: Pass, served?: Material): Promise<Material | Finding> {
  const { desired, kube, clock } = pass;
  const name = desired.tls?.secretName;
  if (name === undefined) return ownMaterial(pass);
  const secret = await kube.lookUp("Secret", name);
  const material = materialIn(secret);
  if (material === undefined) {
    const key = Object.values(tlsKeys).find((it) => valueIn(secret, it) === undefined)!;
    return waitForSecret({ name, key });
  }
  const problem = problemWith(material, requirementsOf(desired, clock.now()));
  if (problem === undefined) return material;
  const kept = served && !isSame(material, served) ? ". The last good certificate stays" : "";
  return stalled("CertificateRefused", `Correct the Secret ${name}: ${problem}${kept}`);
}

function describeStep(served: Material | undefined, next: Material): string {
  if (served?.certificate === next.certificate) return "Changed the CAs that the pods trust";
  return `Gave the pods a certificate that lasts until ${expiryOf(next.certificate).toISOString()}`;
}
