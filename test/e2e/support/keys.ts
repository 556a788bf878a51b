import { expect } from "vitest";
import { until } from "./api.ts";
import type { Client, Store } from "./store.ts";

const BATCH_SIZE = 2000;

type Entry = readonly [key: string, value: string];

/** Writes `count` keys of 100 bytes, and returns them. */
export async function fill(store: Store, count: number) {
  const client = await store.client();
  const entries = Array.from({ length: count }, (_, n): Entry => [`key:${n}`, `${n}`.padEnd(100)]);
  await inBatches(entries, ([key, value]) => client.set(key, value));
  client.disconnect();
  return entries;
}

export async function expectStored(store: Store, entries: readonly Entry[]) {
  const client: Client = await store.client();
  const values = await inBatches(entries, ([key]) => client.get(key));
  client.disconnect();
  const lost = entries.filter(([, value], index) => values[index] !== value).map(([key]) => key);
  expect(lost.slice(0, 10), `${lost.length} of ${entries.length} keys are lost`).toEqual([]);
}

/** A batch that meets an error is tried again. A wrong value is no error, so that hides no loss. */
async function inBatches<T>(entries: readonly Entry[], send: (entry: Entry) => Promise<T>) {
  const replies: T[] = [];
  for (let at = 0; at < entries.length; at += BATCH_SIZE) {
    const batch = entries.slice(at, at + BATCH_SIZE);
    replies.push(...(await until("a batch of keys", () => Promise.all(batch.map(send)))));
  }
  return replies;
}
