import type { ByteWriter } from "../protocol/byte-writer.ts";

/** About a millisecond of encoding or loading. */
export const PIECE_BYTES = 64 * 1024;

/** A snapshot as bytes, read at the consumer's pace. */
export interface PieceSource {
  /** How many keys it has begun, and how many there are. */
  readonly keyCount: number;
  readonly keyTotal: number;
  /** How long a test hook asks the consumer to wait before the next piece. */
  readonly delayMs: number;
  /** A piece can be empty, and is valid until the next call. Undefined means finished and closed. */
  next(): Buffer | undefined;
  close(): void;
}

/** Work on one value. It yields wherever it may be paused, and holds no view across a yield. */
export type Steps<Result = void> = Generator<void, Result, void>;

/** A collection that can be read a chunk at a time. */
export interface Parts<Visit> {
  readonly size: number;
  readPart(cursor: number, visit: Visit): number;
}

/** Visits every member, and pauses whenever the visits have filled a piece of the output. */
export function* visitInParts<Visit>(value: Parts<Visit>, visit: Visit, output: ByteWriter): Steps {
  for (
    let cursor = value.readPart(0, visit);
    cursor !== 0;
    cursor = value.readPart(cursor, visit)
  ) {
    if (output.length >= PIECE_BYTES) yield;
  }
}

/** The test hooks that slow a save or a load by some microseconds for each key. */
export class KeyDelay {
  readonly #microseconds: () => number;
  readonly #longestWaitMs: number;
  #owedMs = 0;

  /** A negative setting means one microsecond for that many keys. */
  constructor(microseconds: () => number = () => 0, longestWaitMs = Infinity) {
    this.#microseconds = microseconds;
    this.#longestWaitMs = longestWaitMs;
  }

  /** Timers cannot wait less than a millisecond, so shorter delays add up first. */
  get dueMs(): number {
    return this.#owedMs >= 1 ? Math.min(this.#owedMs, this.#longestWaitMs) : 0;
  }

  countKey(): void {
    const microseconds = this.#microseconds();
    if (microseconds === 0) return;
    this.#owedMs += (microseconds > 0 ? microseconds : -1 / microseconds) / 1000;
  }

  /** The consumer has waited for `dueMs`. Turning the hook off forgives the rest. */
  settle(): void {
    this.#owedMs = this.#microseconds() === 0 ? 0 : this.#owedMs - this.dueMs;
  }
}
