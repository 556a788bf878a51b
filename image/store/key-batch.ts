import type { Slice } from "../protocol/slice.ts";
import { Entry } from "./entry.ts";
import type { ValueType } from "./entry-layout.ts";
import type { Keyspace } from "./keyspace.ts";
import type { Memory } from "./memory.ts";
import { keepReads } from "./prefetch.ts";
import type { Table } from "./table.ts";

const BATCH_KEYS = 32;

/**
 * Adds many keys, for loading. Each key's cell is a cache miss, so the entries are made first and
 * linked together, and the processor then waits for all their cells at once.
 */
export class KeyBatch {
  readonly #memory: Memory;
  readonly #entries: Entry[] = [];
  #count = 0;

  constructor(memory: Memory) {
    this.#memory = memory;
  }

  get isFull(): boolean {
    return this.#count >= BATCH_KEYS;
  }

  /** The caller fills the entry without resizing it, and calls `link` before any other work runs. */
  add(keyspace: Keyspace, key: Slice, type: ValueType, length: number, expires: boolean): Entry {
    const memory = this.#memory;
    const ref = Entry.allocate(memory, key, type, length, expires);
    const entry = new Entry(memory, keyspace.tableFor(key), keyspace.hashOf(key), ref);
    return (this.#entries[this.#count++] = entry);
  }

  /** An entry whose key exists already is freed. Returns a copy of such a key, if there was one. */
  link(): Slice | undefined {
    const entries = this.#entries;
    const count = this.#count;
    let duplicate: Slice | undefined;
    let checksum = 0;
    for (let index = 0; index < count; index++) {
      const { owner, hash } = entries[index];
      checksum |= (owner as Table).segmentAt(hash).homeTag(hash);
    }
    for (let index = 0; index < count; index++) {
      const entry = entries[index];
      const table = entry.owner as Table;
      if (table.find(entry.hash, entry.key) === 0) {
        table.insert(entry.hash, entry.ref, entry.expires);
      } else {
        duplicate = entry.key.copy();
        entry.free(false);
      }
    }
    keepReads(checksum);
    this.#count = 0;
    return duplicate;
  }
}
