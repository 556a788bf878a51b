import type { File } from "../../host/host.ts";
import { RespWriter } from "../../protocol/resp-writer.ts";

const KEPT_BUFFER_BYTES = 1024 * 1024;

/** Appends commands to one increment of the AOF. */
export class AofWriter {
  /** What has yet to be written. */
  readonly buffer = new RespWriter();
  /** The bytes of the file that are known to be whole commands. */
  size: number;
  unsyncedBytes: number;
  isSyncing = false;
  readonly #file: File;
  #db = -1;
  #mayBeTorn = false;

  constructor(file: File) {
    this.#file = file;
    // A process that was killed may have left any of it unsynced.
    this.size = this.unsyncedBytes = file.size();
  }

  /** A negative database needs no SELECT. */
  append(db: number, bytes: Buffer, start: number, end: number): void {
    if (db !== this.#db && db >= 0) this.buffer.list(["SELECT", (this.#db = db)]);
    this.buffer.appendBytes(bytes, start, end);
  }

  /** If it throws, the buffer is kept, and a later call writes all of it again. */
  write(): void {
    const { buffer } = this;
    if (buffer.length === 0) return;
    if (this.#mayBeTorn) this.#file.truncate(this.size);
    this.#mayBeTorn = true;
    this.#file.write(buffer.bytes, 0, buffer.length);
    this.#mayBeTorn = false;
    this.size += buffer.length;
    this.unsyncedBytes += buffer.length;
    buffer.clear(KEPT_BUFFER_BYTES);
  }

  sync(): void {
    if (this.unsyncedBytes === 0 && !this.isSyncing) return;
    this.#file.sync();
    this.unsyncedBytes = 0;
  }

  syncInBackground(done: (error?: Error) => void): void {
    this.isSyncing = true;
    this.unsyncedBytes = 0;
    this.#file.syncInBackground((error) => {
      this.isSyncing = false;
      done(error);
    });
  }

  close(): void {
    this.#file.close();
  }
}
