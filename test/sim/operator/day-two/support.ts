import { expect } from "vitest";
import type { Kubernetes } from "../../kubernetes/kubernetes.ts";
import type { Resource } from "../../kubernetes/resource.ts";

export const standalone = { mode: "Standalone" };

export const modes = [{ mode: "Cluster", shards: 2 }, { mode: "Sentinel" }, standalone];

/** Creates the Secret, or changes some of its keys. */
export function putSecret({ store }: Kubernetes, name: string, values: Record<string, string>) {
  const metadata = { namespace: "default", name };
  const entries = Object.entries(values);
  const data = Object.fromEntries(
    entries.map(([key, it]) => [key, Buffer.from(it).toString("base64")]),
  );
  if (store.get("Secret", metadata)) store.patch("Secret", metadata, { data });
  else store.create("Secret", { metadata, data });
}

/** The pods that let this user in. */
export async function podsAccepting(cache: Resource, user: string, password: string) {
  const accepting: string[] = [];
  for (const pod of cache.names("Pod")) {
    const client = await cache.connect(pod, { asAdmin: true });
    if (await client.call("AUTH", user, password).catch(() => false)) accepting.push(pod);
    client.close();
  }
  return accepting;
}

/** A pass at rest goes by without a write. */
export async function expectQuiet(kubernetes: Kubernetes) {
  await kubernetes.world.sleep(2000);
  const before = kubernetes.writes.length;
  await kubernetes.world.sleep(16_000);
  expect(kubernetes.writes.slice(before)).toEqual([]);
}
