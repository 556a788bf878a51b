import { PASSWORD_KEY } from "../../api/names.ts";
import type { Random } from "../../environment.ts";
import type { Objects } from "../../kube/api.ts";
import type { Credentials } from "../../resources/acl.ts";
import {
  buildAuthSecret,
  buildInternalSecret,
  credentialsIn,
  valueIn,
} from "../../resources/secrets.ts";
import { done, meanwhile, type Outcome, waitFor } from "../outcome.ts";
import type { Pass } from "../pass.ts";

export async function ensureSecrets(pass: Pass): Promise<Outcome> {
  const { desired, kube, memory, random } = pass;
  const stored = await lookUp(pass, desired.names.internal);
  const known = credentialsIn(stored) ?? memory.credentials;
  const source = desired.auth?.passwordSecret ?? { name: desired.names.auth, key: PASSWORD_KEY };
  let secret = await lookUp(pass, source.name);
  if (secret === undefined && desired.auth?.passwordSecret === undefined) {
    const password = known?.password ?? Buffer.from(newSecret(random));
    secret = await kube.create("Secret", buildAuthSecret(desired, password));
  }
  const supplied = valueIn(secret, source.key);
  const missing = waitFor("SecretMissing", `the key ${source.key} in the Secret ${source.name}`);
  const password = supplied ?? known?.password;
  if (password === undefined) return missing;

  const credentials = { ...(known ?? newCredentials(random)), password };
  const internal = buildInternalSecret(desired, credentials);
  await (stored === undefined ? kube.create("Secret", internal) : kube.apply("Secret", internal));
  memory.credentials = credentials;
  return supplied === undefined ? meanwhile(missing) : done;
}

/** The user's Secrets lack our label, so the cache does not have them. */
async function lookUp({ kube }: Pass, name: string): Promise<Objects["Secret"] | undefined> {
  return kube.find("Secret", name) ?? (await kube.fetch("Secret", name));
}

function newCredentials(random: Random): Omit<Credentials, "password"> {
  return {
    operatorPassword: newSecret(random),
    replicationPassword: newSecret(random),
    peerSecret: newSecret(random),
  };
}

/** Hexadecimal is safe in a URL and on a command line. */
function newSecret(random: Random): string {
  return random.bytes(24).toString("hex");
}
