import { performance } from "node:perf_hooks";

const TURN_MS = 1;
export const SMALL_READ_BYTES = 16 * 1024;
/** A shorter read is over too soon to be worth timing. */
export const TIMED_READ_BYTES = 8 * 1024;

/**
 * Keeps a busy connection from holding the event loop. Node reads up to 32 buffers in a row, and one
 * full of short commands takes many milliseconds. Large values cost little, and get large reads.
 */
export class ReadPace {
  /** The most that the next read should take. */
  readBytes = SMALL_READ_BYTES;
  #spentMs = 0;

  /** Handles a read of so many bytes. True if the others should have their turn now. */
  time(length: number, handle: () => void): boolean {
    const startMs = performance.now();
    handle();
    const tookMs = performance.now() - startMs;
    this.readBytes = Math.max(SMALL_READ_BYTES, Math.floor((length * TURN_MS) / tookMs));
    this.#spentMs += tookMs;
    if (this.#spentMs < TURN_MS) return false;
    this.#spentMs = 0;
    return true;
  }
}
