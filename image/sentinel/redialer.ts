import type { Response } from "../protocol/response-reader.ts";
import type { Environment, Link, LinkPlan } from "./environment.ts";

const MIN_RETRY_MS = 20;

export interface RedialerEvents {
  opened(link: Link): void;
  pushed?(message: Response): void;
  closed?(reason: string): void;
}

/** Keeps one link open. It dials again at once after a link that worked, and backs off otherwise. */
export class Redialer {
  /** Set while it is open. */
  link: Link | undefined;
  /** The latest attempt found the host up and the port closed. */
  wasRefused = false;
  dialedAtMs = -Infinity;
  readonly #env: Pick<Environment, "clock" | "connect" | "wake">;
  readonly #events: RedialerEvents;
  #attempt: Link | undefined;
  #ip: string | undefined;
  #failures = 0;

  constructor(env: Pick<Environment, "clock" | "connect" | "wake">, events: RedialerEvents) {
    this.#env = env;
    this.#events = events;
  }

  /** Dials if it is time to. An attempt is abandoned after `patienceMs`, or when the IP changes. */
  step(ip: string, plan: () => LinkPlan, maxRetryMs: number, patienceMs: number): void {
    const waitedMs = this.#env.clock.monotonic() - this.dialedAtMs;
    if (ip !== this.#ip) {
      this.#ip = ip;
      this.#failures = 0;
      this.close();
    }
    if (this.link !== undefined) return;
    if (this.#attempt !== undefined) {
      if (waitedMs <= patienceMs) return;
      this.close();
    }
    const delayMs = Math.min(MIN_RETRY_MS * (2 ** this.#failures - 1), maxRetryMs);
    if (waitedMs >= delayMs) this.#dial(plan());
    else if (delayMs < maxRetryMs) this.#env.wake(delayMs - waitedMs);
  }

  /** The other end has given a good answer. */
  markWorking(): void {
    this.#failures = 0;
  }

  close(): void {
    this.#attempt?.close();
    this.#attempt = this.link = undefined;
    this.wasRefused = false;
  }

  #dial(plan: LinkPlan): void {
    this.dialedAtMs = this.#env.clock.monotonic();
    this.#failures++;
    this.#attempt = this.#env.connect(plan, {
      opened: () => {
        this.link = this.#attempt;
        this.wasRefused = false;
        this.#events.opened(this.link!);
      },
      pushed: (message) => this.#events.pushed?.(message),
      closed: (reason, wasRefused) => {
        this.#attempt = this.link = undefined;
        this.wasRefused = wasRefused;
        this.#events.closed?.(reason);
        this.#env.wake(0);
      },
    });
  }
}
