import { z } from "zod";
import { objectName, time } from "./backup.ts";
import { PASSWORD_KEY } from "./names.ts";
import type { Rule } from "./rules.ts";

export const DEFAULT_OVERLAP_SECONDS = 600;

function checkedBy(...rules: Rule[]): Record<string, unknown> {
  return { "x-kubernetes-validations": rules };
}

const overlapSeconds = z.int().min(0).max(31_536_000).optional();

const passwordSecret = z.object({
  name: objectName.describe("The Secret's name. The operator waits for it to exist."),
  key: z.string().min(1).max(253).default(PASSWORD_KEY).describe("The password's key in it."),
});

const user = z.object({
  name: z
    .string()
    .max(64)
    .regex(/^[A-Za-z0-9][-A-Za-z0-9._@]*$/)
    .meta({
      description: "The name that the user signs in with.",
      ...checkedBy({
        rule: "self != 'default' && !self.startsWith('shoal-')",
        message: "the user default, and names that start with shoal-, are taken: choose another",
      }),
    }),
  passwordSecret: passwordSecret.describe("Where the user's password is."),
  rules: z
    .string()
    .min(1)
    .max(2048)
    .meta({
      description: "What the user may do, as ACL SETUSER takes it, such as `~cart:* +@read`.",
      ...checkedBy({
        rule: String.raw`!self.matches('(?i)(^|\\s)([<>#!]|(nopass|resetpass|reset)(\\s|$))')`,
        message: "a user's rules cannot set or clear passwords: use its passwordSecret",
      }),
    }),
});

export const authSchema = z.object({
  passwordSecret: passwordSecret
    .optional()
    .describe(
      "Where the `default` user's password is. Unless set, it is in the Secret `NAME-auth`, " +
        "which the operator generates if it is absent.",
    ),
  users: z
    .array(user)
    .max(64)
    .meta({ "x-kubernetes-list-type": "map", "x-kubernetes-list-map-keys": ["name"] })
    .optional()
    .describe("More users, each with a password and rights of its own."),
  overlapSeconds: overlapSeconds.describe(
    "How long a replaced password goes on working once every pod has the new one. " +
      `${DEFAULT_OVERLAP_SECONDS} unless set.`,
  ),
});

export const tlsSchema = z
  .object({
    secretName: objectName
      .optional()
      .describe(
        "A Secret with `tls.crt`, `tls.key` and `ca.crt`, as cert-manager writes it. " +
          "Unless set, the operator makes a CA and a certificate, and renews both.",
      ),
    extraDnsNames: z
      .array(
        z
          .string()
          .max(253)
          .regex(/^(\*\.)?[a-z0-9]([-a-z0-9.]*[a-z0-9])?$/),
      )
      .max(32)
      .optional()
      .describe("More names for the certificate that the operator makes."),
    requireClientCertificates: z
      .boolean()
      .optional()
      .describe("Clients must also show a certificate from the CA. A change replaces the pods."),
    overlapSeconds: overlapSeconds.describe(
      "When the CA changes, how long both are trusted before the certificate is replaced, " +
        `and again after. ${DEFAULT_OVERLAP_SECONDS} unless set.`,
    ),
  })
  .meta({
    description:
      "Turns TLS on for clients, replication, the bus and Sentinel. `{}` is enough. " +
      "It can be added or removed later only while the cluster is hibernated.",
    ...checkedBy(
      {
        rule: "!has(self.secretName) || !has(self.extraDnsNames)",
        message: "spec.tls.extraDnsNames cannot add to a supplied certificate: remove it",
      },
      {
        rule:
          "has(self.secretName) || !has(self.requireClientCertificates) || " +
          "!self.requireClientCertificates",
        message: "the operator's CA issues no client certificates: set spec.tls.secretName",
      },
    ),
  });

const peers = z
  .array(
    z
      .custom<Record<string, unknown>>()
      .meta({ type: "object", "x-kubernetes-preserve-unknown-fields": true }),
  )
  .max(64)
  .optional();

export const networkPolicySchema = z.object({
  clients: peers.describe(
    "Who may connect, as the `from` of a NetworkPolicy. Every pod in the namespace unless set.",
  ),
  metrics: peers.describe("Who may read the metrics, in the same form. Anyone unless set."),
});

export const passwordOverlapSchema = z.object({
  user: z.string().describe("Whose password was replaced."),
  until: time.optional().describe("When the old one ends. Unset until every pod has the new one."),
});

export type User = z.output<typeof user>;
export type PasswordSecret = z.output<typeof passwordSecret>;
export type PasswordOverlap = z.output<typeof passwordOverlapSchema>;
