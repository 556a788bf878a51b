import type { Disk, Timer } from "../../host/host.ts";
import { messageOf } from "../../protocol/errors.ts";
import type { Server } from "../server.ts";
import type { Replica } from "./replica.ts";

const FILE_PIECE_BYTES = 256 * 1024;

/** An RDB file in pieces, each valid until the next. */
export interface SnapshotSource {
  /** Absent for one that is still being made. */
  readonly size?: number;
  /** How long to wait before the next piece. */
  readonly delayMs: number;
  next(): Buffer | undefined;
  close(): void;
}

export function fileSource(disk: Disk, path: string): SnapshotSource {
  const file = disk.open(path, "read");
  const piece = Buffer.allocUnsafeSlow(FILE_PIECE_BYTES);
  let position = 0;
  return {
    size: file.size(),
    delayMs: 0,
    next() {
      const length = file.read(piece, 0, piece.length, position);
      position += length;
      return length === 0 ? undefined : piece.subarray(0, length);
    },
    close: () => file.close(),
  };
}

/** Sends one snapshot to some replicas, a piece in each turn, at the pace of the slowest. */
export class Transfer {
  readonly #server: Server;
  readonly #source: SnapshotSource;
  readonly #ended: (served: number) => void;
  /** Ends a snapshot whose length is not known beforehand. */
  readonly #mark: string | undefined;
  #replicas: readonly Replica[];
  #state: "running" | "blocked" | "ended" = "running";
  #delay: Timer | undefined;

  constructor(
    server: Server,
    source: SnapshotSource,
    replicas: readonly Replica[],
    ended: (served: number) => void = () => {},
  ) {
    const { clock, random } = server.host;
    this.#server = server;
    this.#source = source;
    this.#replicas = replicas;
    this.#ended = ended;
    this.#mark = source.size === undefined ? random.bytes(20).toString("hex") : undefined;
    for (const replica of replicas) {
      if (!this.isDiskless) replica.state = "receiving";
      replica.transfer = this;
      replica.heardAtMs = clock.monotonic();
      replica.sendText(`$${source.size ?? `EOF:${this.#mark}`}\r\n`);
    }
    clock.defer(this.#step);
  }

  get isDiskless(): boolean {
    return this.#mark !== undefined;
  }

  /** A replica's socket has room again. */
  resume(): void {
    if (this.#state !== "blocked") return;
    this.#state = "running";
    this.#server.host.clock.defer(this.#step);
  }

  remove(replica: Replica): void {
    this.#replicas = this.#replicas.filter((other) => other !== replica);
    if (this.#replicas.length === 0) this.#end();
    else this.resume();
  }

  readonly #step = (): void => {
    if (this.#state === "ended") return;
    const { host, log } = this.#server;
    const ready = this.#replicas.filter(({ connection }) => connection.queuedBytes === 0);
    for (const replica of ready) replica.heardAtMs = host.clock.monotonic();
    if (ready.length < this.#replicas.length) {
      this.#state = "blocked";
      return;
    }
    let piece: Buffer | undefined;
    try {
      piece = this.#source.next();
    } catch (error) {
      log.warning(`Can't send the snapshot to the replicas: ${messageOf(error)}`);
      for (const replica of ready) replica.disconnect();
      return;
    }
    if (piece === undefined) return this.#end();
    for (const replica of ready) replica.send(piece);
    const { delayMs } = this.#source;
    if (delayMs > 0) this.#delay = host.clock.after(delayMs, this.#step);
    else host.clock.defer(this.#step);
  };

  #end(): void {
    if (this.#state === "ended") return;
    this.#state = "ended";
    this.#delay?.cancel();
    this.#source.close();
    this.#ended(this.#replicas.length);
    for (const replica of this.#replicas) {
      replica.transfer = undefined;
      if (this.#mark !== undefined) replica.sendText(this.#mark);
      replica.endSnapshot(this.isDiskless);
    }
  }
}
