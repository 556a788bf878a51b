import { randomBytes } from "node:crypto";
import { performance } from "node:perf_hooks";
import type { Clock, Random } from "./host.ts";

/** Node fires a longer timer at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

export const realClock: Clock = {
  now: Date.now,
  monotonic: () => performance.now(),
  after(delayMs, task) {
    let timer: NodeJS.Timeout;
    const wait = (remainingMs: number): void => {
      timer =
        remainingMs > MAX_TIMER_MS
          ? setTimeout(wait, MAX_TIMER_MS, remainingMs - MAX_TIMER_MS)
          : setTimeout(task, Math.max(0, remainingMs));
    };
    wait(delayMs);
    return { cancel: () => clearTimeout(timer) };
  },
  block(durationMs) {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, durationMs);
  },
  defer(task) {
    setImmediate(task);
  },
};

export const realRandom: Random = { fraction: Math.random, bytes: (length) => randomBytes(length) };
