import type { SnapshotFile } from "../../persistence/snapshot-file.ts";
import type { Server } from "../server.ts";

/** The background saves, or the AOF rewrites: the one that is running, and how the last went. */
export class Job {
  file: SnapshotFile | undefined;
  isScheduled = false;
  startCount = 0;
  consecutiveFailures = 0;
  hasFailed = false;
  lastSeconds = -1;
  /** The most that writes have made the snapshot keep, now or in the last run. */
  peakPreservedBytes = 0;
  readonly #server: Server;
  #startedAtMs = 0;
  #endedAtMs = 0;

  constructor(server: Server) {
    this.#server = server;
  }

  get isRunning(): boolean {
    return this.file !== undefined;
  }

  get runningSeconds(): number {
    return this.isRunning ? Math.floor((this.#nowMs - this.#startedAtMs) / 1000) : -1;
  }

  get msSinceEnd(): number {
    return this.#nowMs - this.#endedAtMs;
  }

  /** `done` hears of every failure, at once if `open` throws. False if it could not start. */
  start(open: () => SnapshotFile, done: (error?: Error) => void): boolean {
    const end = (error?: Error): void => {
      this.lastSeconds = this.runningSeconds;
      this.file = undefined;
      this.#endedAtMs = this.#nowMs;
      this.hasFailed = error !== undefined;
      this.consecutiveFailures = this.hasFailed ? this.consecutiveFailures + 1 : 0;
      done(error);
    };
    this.isScheduled = false;
    this.startCount++;
    this.peakPreservedBytes = 0;
    this.#startedAtMs = this.#nowMs;
    try {
      this.file = open();
    } catch (error) {
      end(error as Error);
      return false;
    }
    this.file.writeInBackground(end);
    return true;
  }

  /** It counts as neither a success nor a failure. */
  cancel(): void {
    this.file?.cancel();
    this.file = undefined;
  }

  sampleMemory(): void {
    if (!this.isRunning) return;
    const { preservedBytes } = this.#server.store.memory;
    this.peakPreservedBytes = Math.max(this.peakPreservedBytes, preservedBytes);
  }

  get #nowMs(): number {
    return this.#server.host.clock.monotonic();
  }
}
