import type { Clock } from "../host/host.ts";

const SLICE_MS = 1.5;

/**
 * The time that background work may hold the event loop. A count of keys or bytes is not enough of
 * a bound: code that has not been compiled yet takes ten times as long over it.
 */
export class TimeSlice {
  readonly #clock: Clock;
  readonly #deadlineMs: number;

  constructor(clock: Clock) {
    this.#clock = clock;
    this.#deadlineMs = clock.monotonic() + SLICE_MS;
  }

  get isOver(): boolean {
    return this.#clock.monotonic() > this.#deadlineMs;
  }
}
