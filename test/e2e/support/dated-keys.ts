/** Keys that each have an expiry time of their own, to compare after a restore. */
import { expect } from "vitest";
import { FAR_FUTURE_MS } from "../../support/every-type.ts";
import { until } from "./api.ts";
import type { Store } from "./store.ts";

export const numbers = Array.from({ length: 2000 }, (_, n) => n);

/** The arguments of SET. */
export const writeOf = (n: number) =>
  [`key:${n}`, `value ${n}`, "PXAT", FAR_FUTURE_MS + n] as const;

export async function expectKeys(store: Store) {
  const client = await store.client();
  const read = (n: number) => Promise.all([client.get(`key:${n}`), client.pexpiretime(`key:${n}`)]);
  expect(await until("the keys", () => Promise.all(numbers.map(read)))).toEqual(
    numbers.map((n) => [`value ${n}`, FAR_FUTURE_MS + n]),
  );
}
