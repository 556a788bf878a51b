import { DEFAULT_OVERLAP_SECONDS, type PasswordSecret, type User } from "../../../api/security.ts";
import { Refusal } from "../../../nodes/link.ts";
import { type Account, retiringAfter } from "../../../resources/accounts.ts";
import { valueIn } from "../../../resources/secrets.ts";
import { minBy, sha256 } from "../../../support.ts";
import { isOutdated } from "../../observe/observed.ts";
import { type Finding, inBackground, meanwhile, stalled, waitFor } from "../../outcome.ts";
import type { Pass } from "../../pass.ts";
import { isLoadedEverywhere } from "./mounts.ts";

/** It exists for a moment, switched off and with no password. */
const TRIAL_USER = "shoal-trial";

export function waitForSecret({ name, key }: PasswordSecret): Finding {
  return waitFor("SecretMissing", `the key ${key} in the Secret ${name}`);
}

/** The users that the pods should have next. What is missing or refused stays as it last was. */
export async function planAccounts(
  pass: Pass,
  defaultPassword: Buffer,
  stored: readonly Account[],
): Promise<{ accounts: Account[]; findings: Finding[] }> {
  const { desired, kube, clock } = pass;
  const { users = [], overlapSeconds = DEFAULT_OVERLAP_SECONDS } = desired.auth ?? {};
  const isLoaded = isLoadedEverywhere(pass, "users");
  const overlap = { nowMs: clock.now(), lengthMs: overlapSeconds * 1000, isLoaded };
  const lastOf = (name: string): Account | undefined => stored.find((it) => it.name === name);
  const account = (name: string, hash: string, rules?: string): Account => {
    return { name, hash, rules, retiring: retiringAfter(lastOf(name), hash, overlap) };
  };
  const names = [...new Set(users.map(({ passwordSecret }) => passwordSecret.name))];
  const secrets = await Promise.all(names.map((name) => kube.lookUp("Secret", name)));

  const accounts = [account("default", sha256(defaultPassword))];
  const findings: Finding[] = [];
  for (const user of users) {
    const { name, passwordSecret } = user;
    const last = lastOf(name);
    const password = valueIn(secrets[names.indexOf(passwordSecret.name)], passwordSecret.key);
    if (password === undefined) findings.push(inBackground(waitForSecret(passwordSecret)));
    const wanted = wordsOf(user).join(" ");
    const objection = wanted === last?.rules ? undefined : await tryRules(pass, user);
    if (objection !== undefined) findings.push(objection);
    const hash = password ? sha256(password) : last?.hash;
    const rules = objection ? last?.rules : wanted;
    if (hash !== undefined && rules !== undefined) accounts.push(account(name, hash, rules));
  }
  return { accounts, findings };
}

/** A line break is a space here, so no rule can begin another user. */
function wordsOf({ rules }: User): string[] {
  return rules.match(/\S+/g) ?? [];
}

/** One bad rule would have the whole file refused, and keep a pod from starting. */
async function tryRules({ desired, observed }: Pass, user: User): Promise<Finding | undefined> {
  const untried = inBackground(waitFor("Reloading", `a server to check the user ${user.name}`));
  // The file goes to every pod, and an older image knows the fewest commands.
  const tester = minBy(observed.servers, (server) => Number(!isOutdated(desired, server)));
  if (tester === undefined) return untried;
  try {
    await tester.session.call("ACL", "SETUSER", TRIAL_USER, "reset", ...wordsOf(user), "off");
    await tester.session.call("ACL", "DELUSER", TRIAL_USER);
    return undefined;
  } catch (error) {
    if (!(error instanceof Refusal) || !error.message.startsWith("ERR")) return untried;
    const message = `Correct the rules of ${user.name} in spec.auth.users: ${error.message.slice(4)}`;
    return meanwhile(stalled("UserRefused", message));
  }
}
