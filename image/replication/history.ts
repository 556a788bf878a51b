import type { Random } from "../host/host.ts";

export const NO_HISTORY_ID = "0".repeat(40);

/** A point in a stream of writes, as it is stored beside the data that it describes. */
export interface StreamPosition {
  readonly id: string;
  readonly offset: number;
  /** The database that the stream has selected there. */
  readonly db: number;
}

/** Names the stream of writes that made our data. An ID and an offset identify one data set. */
export class History {
  id: string;
  /** The stream that this one branched from, at a promotion. */
  previousId = NO_HISTORY_ID;
  /** The first byte that the two do not share, counted from 1 as PSYNC does; or -1. */
  branchOffset = -1;
  readonly #random: Random;

  constructor(random: Random) {
    this.#random = random;
    this.id = this.#newId();
  }

  /** Starts a history that shares nothing with the old one. */
  restart(id = this.#newId()): void {
    this.id = id;
    this.previousId = NO_HISTORY_ID;
    this.branchOffset = -1;
  }

  /** Goes on under a new name after `offset`. */
  branch(offset: number, id = this.#newId()): void {
    this.previousId = this.id;
    this.branchOffset = offset + 1;
    this.id = id;
  }

  /** Whether a replica that wants byte `nextOffset` of stream `id` has followed this history. */
  includes(id: string, nextOffset: number): boolean {
    return id === this.id || (id === this.previousId && nextOffset <= this.branchOffset);
  }

  #newId(): string {
    return this.#random.bytes(20).toString("hex");
  }
}
