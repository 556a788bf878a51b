import type { Clock } from "../host/host.ts";
import type { ByteWriter } from "../protocol/byte-writer.ts";
import type { Entry } from "../store/entry.ts";
import type { Snapshot } from "../store/snapshot.ts";
import { KeyDelay, PIECE_BYTES, type PieceSource, type Steps } from "./pieces.ts";
import { TimeSlice } from "./time-slice.ts";

export interface SnapshotOptions {
  /** The source of each function library. */
  readonly functions?: readonly string[];
  readonly keyDelay?: KeyDelay;
  /** With it, a piece also ends when it has taken a slice of time. */
  readonly clock?: Clock;
}

/** Data that compresses well fills a piece slowly, so the input is bounded too. */
const MAX_INPUT_BYTES = 8 * PIECE_BYTES;
const KEYS_PER_CLOCK_READING = 32;

/** Walks a snapshot in bounded pieces. A subclass gives the format. */
export abstract class SnapshotEncoder<Output extends ByteWriter> implements PieceSource {
  keyCount = 0;
  protected readonly snapshot: Snapshot;
  protected readonly output: Output;
  readonly #delay: KeyDelay;
  readonly #clock: Clock | undefined;
  #db = -1;
  #unfinished: Steps | undefined;
  #hasBegun = false;
  #isClosed = false;

  constructor(snapshot: Snapshot, output: Output, { clock, keyDelay }: SnapshotOptions) {
    this.snapshot = snapshot;
    this.output = output;
    this.#delay = keyDelay ?? new KeyDelay();
    this.#clock = clock;
  }

  get keyTotal(): number {
    return this.snapshot.counts.reduce((total, { size }) => total + size, 0);
  }

  get delayMs(): number {
    return this.#delay.dueMs;
  }

  next(): Buffer | undefined {
    if (this.#isClosed) return undefined;
    // The first piece starts with whatever the constructor wrote.
    if (this.#hasBegun) this.output.clear(4 * PIECE_BYTES);
    this.#hasBegun = true;
    this.#delay.settle();
    this.#fill();
    return this.output.view();
  }

  close(): void {
    this.#isClosed = true;
    this.#unfinished = undefined;
    this.snapshot.close();
  }

  protected abstract select(db: number): void;
  /** Writes a key, or returns the steps that will. Each yield ends a piece. */
  protected abstract write(entry: Entry): Steps | undefined;
  protected abstract finish(): void;

  #fill(): void {
    const { output, snapshot } = this;
    const slice = this.#clock && new TimeSlice(this.#clock);
    for (let inputBytes = 0, keys = 1; ; keys++) {
      if (this.#unfinished !== undefined && !this.#unfinished.next().done) return;
      this.#unfinished = undefined;
      if (output.length >= PIECE_BYTES || inputBytes >= MAX_INPUT_BYTES || this.delayMs > 0) return;
      if (keys % KEYS_PER_CLOCK_READING === 0 && slice?.isOver) return;
      const entry = snapshot.next();
      if (entry === undefined) break;
      if (snapshot.db !== this.#db) this.select((this.#db = snapshot.db));
      inputBytes += entry.isLarge ? PIECE_BYTES : entry.length;
      this.keyCount++;
      this.#delay.countKey();
      this.#unfinished = this.write(entry);
    }
    this.finish();
    this.close();
  }
}
