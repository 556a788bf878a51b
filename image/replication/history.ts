import type { Random } from "../host/host.ts";

export const NO_HISTORY_ID = "0".repeat(40);
const REMEMBERED_IDS = 64;

/** Names the stream of writes that made our data. An ID and an offset identify one data set. */
export class History {
  id!: string;
  /** The stream that this one branched from, at a promotion. */
  previousId = NO_HISTORY_ID;
  /** The first byte that the two do not share, counted from 1 as PSYNC does; or -1. */
  branchOffset = -1;
  /** Whether another server may know the current ID. */
  isShared = false;
  readonly #random: Random;
  #everShared: string[] = [];

  constructor(random: Random) {
    this.#random = random;
    this.restart();
  }

  /** Starts a history that shares nothing with the old one: our own, or the one named. */
  restart(id?: string): void {
    this.previousId = NO_HISTORY_ID;
    this.branchOffset = -1;
    this.#rename(id);
  }

  /** Goes on under a new name after `offset`. */
  branch(offset: number, id?: string): void {
    this.previousId = this.id;
    this.branchOffset = offset + 1;
    this.#rename(id);
  }

  /**
   * The name under which others may know the data at `offset`. A restarted server branches before
   * it learns its role, and a branch that nobody saw or wrote to must not cost it a full sync.
   */
  knownIdAt(offset: number): string {
    return !this.isShared && this.branchOffset === offset + 1 ? this.previousId : this.id;
  }

  /** Whether a replica that wants byte `nextOffset` of stream `id` has followed this history. */
  includes(id: string, nextOffset: number): boolean {
    return id === this.id || (id === this.previousId && nextOffset <= this.branchOffset);
  }

  /** Whether this process has followed or served a stream of that name. */
  remembers(id: string): boolean {
    return this.#everShared.includes(id);
  }

  share(): void {
    if (!this.isShared) this.#everShared = [...this.#everShared, this.id].slice(-REMEMBERED_IDS);
    this.isShared = true;
  }

  #rename(id: string | undefined): void {
    this.id = id ?? this.#random.bytes(20).toString("hex");
    this.isShared = false;
    if (id !== undefined) this.share();
  }
}
