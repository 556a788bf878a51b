import { choice, flag, INT_MAX, integer, text } from "../config/setting.ts";

export const tlsSettings = {
  "tls-auth-clients": choice("yes", ["no", "yes", "optional"]),
  "tls-ca-cert-dir": text("", { reapplied: true }),
  "tls-ca-cert-file": text("", { reapplied: true }),
  "tls-cert-file": text("", { reapplied: true }),
  "tls-ciphers": text(""),
  "tls-ciphersuites": text(""),
  "tls-client-cert-file": text("", { reapplied: true }),
  "tls-client-key-file": text("", { reapplied: true }),
  "tls-client-key-file-pass": text("", { sensitive: true }),
  "tls-cluster": flag(false),
  "tls-dh-params-file": text("", { reapplied: true }),
  "tls-key-file": text("", { reapplied: true }),
  "tls-key-file-pass": text("", { sensitive: true }),
  "tls-port": integer(0, 0, 65535),
  "tls-prefer-server-ciphers": flag(false),
  "tls-protocols": text(""),
  "tls-replication": flag(false),
  "tls-session-cache-size": integer(20 * 1024, 0, INT_MAX, {
    inert: "Sessions resume by ticket, so the server stores none.",
  }),
  "tls-session-cache-timeout": integer(300, 0, INT_MAX),
  "tls-session-caching": flag(true),
};
