import type { Random } from "../host/host.ts";
import type { ReplicationPosition } from "../persistence/position.ts";
import { encodeCommand } from "../protocol/resp-writer.ts";
import { Backlog } from "./backlog.ts";
import { History } from "./history.ts";

const NO_DB = -1;
const MIN_KEPT_BYTES = 16 * 1024;

/**
 * The stream of writes behind our data. A primary appends its effects. A replica appends the exact
 * bytes that it is sent, so that an offset means the same all along a chain.
 */
export class Stream {
  readonly audience = "replicas";
  readonly history: History;
  /** How many bytes our data includes. A replica's backlog can hold an open transaction beyond. */
  offset = 0;
  /** The database selected at `offset`. */
  db = 0;
  /** Absent until there is a replica to serve, and then writes are not counted. */
  backlog: Backlog | undefined;
  /** The database that every reader is known to have selected. */
  #announcedDb = NO_DB;
  readonly #selects: Buffer[] = [];
  readonly #backlogSetting: () => number;

  constructor(random: Random, backlogSetting: () => number) {
    this.#backlogSetting = backlogSetting;
    this.history = new History(random);
  }

  /** How much the backlog holds when no replica needs more. */
  get keptBytes(): number {
    return Math.max(this.#backlogSetting(), MIN_KEPT_BYTES);
  }

  /** Where our data stands, if anyone could resume from there. */
  get position(): ReplicationPosition | undefined {
    if (this.backlog === undefined) return undefined;
    const { offset } = this;
    return { id: this.history.knownIdAt(offset), offset, streamDb: this.db };
  }

  /** Our data has been replaced by that of this position. */
  resetTo({ id, offset, streamDb }: ReplicationPosition): void {
    this.history.restart(id);
    this.offset = offset;
    this.db = streamDb;
    this.backlog = new Backlog(offset, this.keptBytes);
  }

  /** Starts counting writes. */
  open(): void {
    this.backlog ??= new Backlog(this.offset, this.keptBytes);
  }

  /** Stops counting writes, so the old ID no longer describes our data. */
  abandon(): void {
    this.backlog = undefined;
    this.history.restart();
  }

  /** Has the next write name its database, for a reader that starts here. */
  reselect(): void {
    this.#announcedDb = NO_DB;
  }

  /** Takes a primary's effect. */
  append(db: number, _slot: number, bytes: Buffer, start: number, end: number): void {
    if (db !== this.#announcedDb && db >= 0) {
      this.db = this.#announcedDb = db;
      this.appendCommand((this.#selects[db] ??= Buffer.from(encodeCommand(["SELECT", db]))));
    }
    this.backlog!.append(bytes, start, end);
    this.offset += end - start;
  }

  appendCommand(command: Buffer): void {
    this.backlog!.append(command, 0, command.length);
    this.offset += command.length;
  }
}
