import { PASSWORD_KEY } from "../api/names.ts";
import type { Desired } from "../desired.ts";
import type { Objects } from "../kube/api.ts";
import { type Credentials, sentinelUsers, serverUsers } from "./acl.ts";
import { metadataOf } from "./metadata.ts";

/** The keys of the Secret `NAME-internal`. */
export const secretKeys = {
  password: "default-password",
  operatorPassword: "operator-password",
  replicationPassword: "replication-password",
  peerSecret: "peer-secret",
  serverUsers: "users.acl",
  sentinelUsers: "sentinel-users.acl",
} as const;

export function buildAuthSecret(desired: Desired, password: Buffer): Objects["Secret"] {
  const data = { [PASSWORD_KEY]: password.toString("base64") };
  return { metadata: metadataOf(desired, desired.names.auth), data };
}

export function buildInternalSecret(desired: Desired, credentials: Credentials): Objects["Secret"] {
  const contents = {
    [secretKeys.password]: credentials.password,
    [secretKeys.operatorPassword]: credentials.operatorPassword,
    [secretKeys.replicationPassword]: credentials.replicationPassword,
    [secretKeys.peerSecret]: credentials.peerSecret,
    [secretKeys.serverUsers]: serverUsers(credentials),
    ...(desired.mode === "Sentinel" && { [secretKeys.sentinelUsers]: sentinelUsers(credentials) }),
  };
  const data = Object.fromEntries(
    Object.entries(contents).map(([key, value]) => [key, Buffer.from(value).toString("base64")]),
  );
  return { metadata: metadataOf(desired, desired.names.internal), data };
}

/** Undefined if the key is absent or empty. */
export function valueIn(secret: Objects["Secret"] | undefined, key: string): Buffer | undefined {
  const value = secret?.data?.[key];
  return typeof value === "string" && value !== "" ? Buffer.from(value, "base64") : undefined;
}

export function credentialsIn(secret: Objects["Secret"] | undefined): Credentials | undefined {
  const password = valueIn(secret, secretKeys.password);
  const operatorPassword = valueIn(secret, secretKeys.operatorPassword)?.toString();
  const replicationPassword = valueIn(secret, secretKeys.replicationPassword)?.toString();
  const peerSecret = valueIn(secret, secretKeys.peerSecret)?.toString();
  if (!password || !operatorPassword || !replicationPassword || !peerSecret) return undefined;
  return { password, operatorPassword, replicationPassword, peerSecret };
}
