import type { Keyspace } from "./keyspace.ts";
import type { Memory } from "./memory.ts";
import type { Store } from "./store.ts";

/** About how many entries one segment holds. */
const SEGMENT_BLOCKS = 256;

/** One pass that moves blocks out of sparse pages. A block has no back pointer, so it visits all. */
export class Compaction {
  readonly #memory: Memory;
  readonly #keyspaces: Keyspace[];
  #cursor = 0;

  constructor({ memory, databases }: Store) {
    this.#memory = memory;
    this.#keyspaces = databases.map((db) => db.keyspace);
    memory.heap.beginCompaction();
  }

  /** Visits about `limit` blocks. True when the pass is over. No view may be in use. */
  advance(limit: number): boolean {
    for (; limit > 0 && this.#keyspaces.length > 0; limit -= SEGMENT_BLOCKS) {
      this.#cursor = this.#keyspaces.at(-1)!.compact(this.#cursor);
      if (this.#cursor === 0) this.#keyspaces.pop();
    }
    if (limit <= 0) return false;
    this.#cursor = this.#memory.chunks.compact(this.#cursor, limit);
    if (this.#cursor === 0) this.#memory.heap.endCompaction();
    return this.#cursor === 0;
  }
}
