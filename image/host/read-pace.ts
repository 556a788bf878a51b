import { performance } from "node:perf_hooks";

const TURN_MS = 1;
/** The least that a read may be limited to. A shorter one is over too soon to be worth timing. */
export const SMALL_READ_BYTES = 4 * 1024;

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
    // The next read is sized for a whole turn, so it must not follow one that took most of it.
    if (this.#spentMs < TURN_MS / 2) return false;
    this.#spentMs = 0;
    return true;
  }
}
