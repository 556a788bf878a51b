import { expect } from "vitest";
import { FAR_FUTURE_MS } from "../../support/every-type.ts";
import { type Kubernetes, onKubernetes } from "../kubernetes/kubernetes.ts";
import type { Resource } from "../kubernetes/resource.ts";
import type { World } from "../world/world.ts";
import { JobRunner } from "./job-runner.ts";

export const storage = { s3: { bucket: "backups" }, prefix: "shoal" };

export function withJobs(
  seed: number,
  scenario: (kubernetes: Kubernetes, jobs: JobRunner, world: World) => Promise<void>,
) {
  return onKubernetes(seed, (kubernetes, world) =>
    scenario(kubernetes, new JobRunner(kubernetes), world),
  );
}

/** `kubectl apply` of a RedisBackup. */
export function requestBackup({ store, world }: Kubernetes, name: string, cluster = "cache") {
  const metadata = { namespace: "default", name };
  store.create("RedisBackup", { metadata, spec: { cluster } });
  const status = () => store.get("RedisBackup", metadata).status;
  const reaches = async (phase: string) => {
    await world.until(() => status().phase === phase, `${name} to be ${phase}`, 300_000);
    return status();
  };
  return { status, reaches };
}

/** Sends each command to every primary, and returns the reply of the one that owns its key. */
export async function sendAll(cache: Resource, commands: (string | number)[][]) {
  const clients = await Promise.all(cache.podsWith("primary").map((pod) => cache.connect(pod)));
  const replies = await Promise.all(
    commands.map((words) => Promise.any(clients.map((client) => client.call(...words)))),
  );
  for (const client of clients) client.close();
  return replies;
}

/** Strings that expire, and lists, which would show if they were loaded twice. */
export function writes(count: number) {
  return Array.from({ length: count }, (_, n) =>
    n % 2 === 0
      ? ["SET", `key:${n}`, `value ${n}`, "PXAT", FAR_FUTURE_MS + n]
      : ["RPUSH", `key:${n}`, "a", n],
  );
}

/** Those keys, on the primaries and on every replica, and nothing else. */
export async function expectWritten(cache: Resource, count: number) {
  const numbers = Array.from({ length: count }, (_, n) => n);
  const reads = numbers.flatMap((n) => [
    n % 2 === 0 ? ["GET", `key:${n}`] : ["LRANGE", `key:${n}`, 0, -1],
    ["PEXPIRETIME", `key:${n}`],
  ]);
  expect(await sendAll(cache, reads)).toEqual(
    numbers.flatMap((n): unknown[] =>
      n % 2 === 0 ? [`value ${n}`, FAR_FUTURE_MS + n] : [["a", `${n}`], -1],
    ),
  );
  const copies = cache.podsWith("replica").length / cache.podsWith("primary").length + 1;
  const pods = [...cache.podsWith("primary"), ...cache.podsWith("replica")];
  const sizes = await Promise.all(pods.map((pod) => cache.ask(pod, "DBSIZE")));
  expect(sizes.reduce((total, size) => total + size)).toBe(count * copies);
}
