import { createHash } from "node:crypto";
import type { Clock } from "./environment.ts";

const DEADLINE_TICK_MS = 250;

export function sleep(clock: Clock, delayMs: number): Promise<void> {
  return new Promise((resolve) => clock.after(delayMs, resolve));
}

/** Time is counted in ticks, so that a stall of our own does not pass for the other side's. */
export function withDeadline<T>(clock: Clock, limitMs: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    let leftMs = limitMs;
    const tick = (): void => {
      leftMs -= DEADLINE_TICK_MS;
      if (leftMs > 0) timer = clock.after(DEADLINE_TICK_MS, tick);
      else reject(new Error(`no answer in ${limitMs} ms`));
    };
    let timer = clock.after(DEADLINE_TICK_MS, tick);
    void work.then(resolve, reject).finally(() => timer.cancel());
  });
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Kubernetes keeps times to the second. */
export function timestamp(clock: Clock): string {
  return new Date(clock.now()).toISOString().replace(/\.\d+Z$/, "Z");
}

export function sha256(text: string | Buffer): string {
  return createHash("sha256").update(text).digest("hex");
}

/** A short digest of a JSON value, whatever the order of its keys. */
export function digest(value: unknown): string {
  return sha256(JSON.stringify(withSortedKeys(value))).slice(0, 16);
}

function withSortedKeys(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withSortedKeys);
  if (!isRecord(value) || typeof value.toJSON === "function") return value;
  const sorted: Record<string, unknown> = Object.create(null);
  for (const key of Object.keys(value).toSorted()) sorted[key] = withSortedKeys(value[key]);
  return sorted;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function upTo(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index);
}

export function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}

/** The first item with the lowest score. */
export function minBy<T>(items: readonly T[], score: (item: T) => number): T | undefined {
  return items.reduce<T | undefined>(
    (best, item) => (best === undefined || score(item) < score(best) ? item : best),
    undefined,
  );
}

/** "a", "a and b", or "a, b and 3 more". */
export function listed(items: readonly { readonly name: string }[]): string {
  const names = items.map(({ name }) => name);
  if (names.length > 3) return `${names[0]}, ${names[1]} and ${names.length - 2} more`;
  return names.length < 2 ? names.join("") : `${names.slice(0, -1).join(", ")} and ${names.at(-1)}`;
}
