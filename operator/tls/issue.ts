// oxlint-disable-next-line import/no-unassigned-import -- @peculiar/x509 needs it loaded first.
import "reflect-metadata";
import { createPrivateKey, createPublicKey, generateKeyPairSync } from "node:crypto";
import * as x509 from "@peculiar/x509";
import type { KeyPair } from "./material.ts";

export interface CertificateRequest {
  readonly commonName: string;
  readonly notBefore: Date;
  readonly notAfter: Date;
  /** Without one, the result is a CA that signs itself. */
  readonly issuer?: KeyPair;
  readonly dnsNames?: readonly string[];
  /** A new one unless given. */
  readonly key?: string;
}

const ALGORITHM = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };

export async function issueCertificate(request: CertificateRequest): Promise<KeyPair> {
  const { commonName, notBefore, notAfter, issuer, dnsNames = [], key = newKey() } = request;
  const subject = new x509.Name([{ CN: [commonName] }]);
  const signer = issuer?.key ?? key;
  const pkcs8 = createPrivateKey(signer).export({ type: "pkcs8", format: "der" });
  const certificate = await x509.X509CertificateGenerator.create({
    subject,
    issuer: issuer ? new x509.X509Certificate(issuer.certificate).subjectName : subject,
    notBefore,
    notAfter,
    publicKey: publicKeyOf(key),
    signingKey: await crypto.subtle.importKey("pkcs8", pkcs8, ALGORITHM, false, ["sign"]),
    signingAlgorithm: ALGORITHM,
    extensions: [
      ...(issuer ? serverExtensions(dnsNames) : authorityExtensions()),
      // Strict clients, such as Python's, refuse a chain without these.
      await x509.SubjectKeyIdentifierExtension.create(publicKeyOf(key)),
      await x509.AuthorityKeyIdentifierExtension.create(publicKeyOf(signer)),
    ],
  });
  return { certificate: `${certificate.toString("pem")}\n`, key };
}

function authorityExtensions(): x509.Extension[] {
  return [
    new x509.BasicConstraintsExtension(true, 0, true),
    new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign, true),
  ];
}

/** Servers show their certificate to each other too. */
function serverExtensions(dnsNames: readonly string[]): x509.Extension[] {
  const { serverAuth, clientAuth } = x509.ExtendedKeyUsage;
  return [
    new x509.BasicConstraintsExtension(false, undefined, true),
    new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
    new x509.ExtendedKeyUsageExtension([serverAuth, clientAuth]),
    new x509.SubjectAlternativeNameExtension(dnsNames.map((value) => ({ type: "dns", value }))),
  ];
}

function newKey(): string {
  const { privateKey } = generateKeyPairSync("ec", ALGORITHM);
  return privateKey.export({ type: "pkcs8", format: "pem" }).toString();
}

function publicKeyOf(key: string): x509.PublicKey {
  return new x509.PublicKey(createPublicKey(key).export({ type: "spki", format: "der" }));
}
