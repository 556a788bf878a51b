import type { File, Host } from "../host/host.ts";
import { discardFile } from "./big-files.ts";
import type { PieceSource } from "./pieces.ts";
import { TimeSlice } from "./time-slice.ts";

const MAX_PIECES_PER_SLICE = 8;
const SYNC_INTERVAL_BYTES = 4 * 1024 * 1024;
/** With more than this on its way to the disk, a write could block, so we wait instead. */
const MAX_UNSYNCED_BYTES = 64 * 1024 * 1024;

export interface SnapshotFileOptions {
  readonly temporaryPath: string;
  /** Syncs along the way, which spares the disk one long burst at the end. */
  readonly syncsIncrementally: boolean;
  /** Gives the file its final name, once it is complete and durable. */
  commit(): void;
}

/** Writes a snapshot to a temporary file and commits it. On failure the file is removed. */
export class SnapshotFile {
  readonly source: PieceSource;
  readonly #host: Host;
  readonly #options: SnapshotFileOptions;
  readonly #file: File;
  #state: "writing" | "waiting" | "written" | "ended" = "writing";
  #unsyncedBytes = 0;
  #isSyncing = false;
  #done: ((error?: Error) => void) | undefined;

  /** It takes over the source, also if it throws. */
  constructor(host: Host, source: PieceSource, options: SnapshotFileOptions) {
    this.source = source;
    this.#host = host;
    this.#options = options;
    try {
      this.#file = host.disk.open(options.temporaryPath, "write");
    } catch (error) {
      source.close();
      throw error;
    }
  }

  /** Blocks until it has committed, or throws. */
  writeNow(): void {
    try {
      while (this.#writePiece()) {
        if (this.source.delayMs > 0) this.#host.clock.block(this.source.delayMs);
      }
      this.#file.sync();
      this.#commit();
    } finally {
      this.cancel();
    }
  }

  /** `done` is called in a later turn, unless the job is cancelled. */
  writeInBackground(done: (error?: Error) => void): void {
    this.#done = done;
    this.#host.clock.defer(this.#writeSlice);
  }

  cancel(): void {
    if (this.#state === "ended") return;
    this.#close();
    discardFile(this.#host.disk, this.#options.temporaryPath);
  }

  readonly #writeSlice = (): void => {
    if (this.#state !== "writing") return;
    const { clock } = this.#host;
    const slice = new TimeSlice(clock);
    try {
      for (let pieces = 0; pieces < MAX_PIECES_PER_SLICE; pieces++) {
        if (!this.#writePiece()) {
          this.#state = "written";
          return this.#sync();
        }
        if (this.source.delayMs > 0 || slice.isOver) break;
      }
    } catch (error) {
      return this.#fail(error as Error);
    }
    if (this.#options.syncsIncrementally && this.#unsyncedBytes >= SYNC_INTERVAL_BYTES)
      this.#sync();
    if (this.#isSyncing && this.#unsyncedBytes >= MAX_UNSYNCED_BYTES) this.#state = "waiting";
    else if (this.source.delayMs > 0) clock.after(this.source.delayMs, this.#writeSlice);
    else clock.defer(this.#writeSlice);
  };

  #writePiece(): boolean {
    const piece = this.source.next();
    if (piece === undefined) return false;
    if (piece.length > 0) this.#file.write(piece);
    this.#unsyncedBytes += piece.length;
    return true;
  }

  /** One at a time, since a failure is reported to only one of the syncs that overlap it. */
  #sync(): void {
    if (this.#isSyncing) return;
    this.#isSyncing = true;
    this.#unsyncedBytes = 0;
    this.#file.syncInBackground((error) => {
      this.#isSyncing = false;
      if (this.#state === "ended") return;
      if (error !== undefined) this.#fail(error);
      else this.#afterSync();
    });
  }

  #afterSync(): void {
    if (this.#state === "waiting") {
      this.#state = "writing";
      return this.#writeSlice();
    }
    if (this.#state !== "written") return;
    if (this.#unsyncedBytes > 0) return this.#sync();
    try {
      this.#commit();
    } catch (error) {
      return this.#fail(error as Error);
    }
    this.#done?.();
  }

  #commit(): void {
    this.#options.commit();
    this.#close();
  }

  #fail(error: Error): void {
    this.cancel();
    this.#done?.(error);
  }

  #close(): void {
    this.#state = "ended";
    this.source.close();
    this.#file.close();
  }
}
