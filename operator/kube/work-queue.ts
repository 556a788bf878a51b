import type { Environment, Timer } from "../environment.ts";
import { messageOf } from "../support.ts";

const FIRST_RETRY_MS = 100;
const LONGEST_RETRY_MS = 10_000;

/** Does the work for a key. Returns how long until it is due again, or nothing to drop the key. */
export type Worker = (key: string) => Promise<number | undefined>;

/**
 * Runs work by key: never twice at once for one key, and with backoff after a failure. A key waits
 * once at most, so the queue is bounded by the number of keys.
 */
export class WorkQueue {
  readonly #environment: Pick<Environment, "clock" | "random" | "log">;
  readonly #work: Worker;
  readonly #concurrency: number;
  /** Something happened to these. They go before the routine checks. */
  readonly #woken = new Set<string>();
  readonly #due = new Set<string>();
  readonly #running = new Map<string, { isWokenAgain: boolean; finished?: Promise<void> }>();
  readonly #timers = new Map<string, Timer>();
  readonly #failures = new Map<string, number>();
  #isOpen = false;
  #turn = 0;

  constructor(
    environment: Pick<Environment, "clock" | "random" | "log">,
    concurrency: number,
    work: Worker,
  ) {
    this.#environment = environment;
    this.#concurrency = concurrency;
    this.#work = work;
  }

  start(): void {
    this.#isOpen = true;
    this.#dispatch();
  }

  /** Resolves once the work in hand is finished. */
  async stop(): Promise<void> {
    this.#isOpen = false;
    await Promise.all([...this.#running.values()].map(async ({ finished }) => finished));
    for (const timer of this.#timers.values()) timer.cancel();
  }

  wake(key: string): void {
    const running = this.#running.get(key);
    if (running !== undefined) running.isWokenAgain = true;
    else this.#woken.add(key);
    this.#dispatch();
  }

  #dispatch(): void {
    while (this.#isOpen && this.#running.size < this.#concurrency) {
      // One turn in four goes to the timers, so that a storm of events cannot starve them either.
      const prefersDue = this.#turn++ % 4 === 0 && this.#due.size > 0;
      const [key] = prefersDue || this.#woken.size === 0 ? this.#due : this.#woken;
      if (key === undefined) return;
      this.#woken.delete(key);
      this.#due.delete(key);
      this.#timers.get(key)?.cancel();
      this.#timers.delete(key);
      const running: { isWokenAgain: boolean; finished?: Promise<void> } = { isWokenAgain: false };
      this.#running.set(key, running);
      running.finished = this.#attempt(key).then((delayMs) => {
        this.#running.delete(key);
        if (running.isWokenAgain && !this.#failures.has(key)) this.#woken.add(key);
        else if (delayMs !== undefined) this.#schedule(key, delayMs);
        this.#dispatch();
      });
    }
  }

  async #attempt(key: string): Promise<number | undefined> {
    try {
      const delayMs = await this.#work(key);
      this.#failures.delete(key);
      return delayMs;
    } catch (error) {
      const failures = this.#failures.get(key) ?? 0;
      this.#failures.set(key, failures + 1);
      this.#environment.log.warn({ cluster: key, error: messageOf(error) }, "Failed; will retry");
      return Math.min(FIRST_RETRY_MS * 2 ** failures, LONGEST_RETRY_MS);
    }
  }

  #schedule(key: string, delayMs: number): void {
    const { clock, random } = this.#environment;
    const timer = clock.after(delayMs * (0.8 + random.fraction() * 0.2), () => {
      this.#due.add(key);
      this.#dispatch();
    });
    this.#timers.set(key, timer);
  }
}
