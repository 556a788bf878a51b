import type { Database } from "./database.ts";
import { Entry } from "./entry.ts";
import { VERSION } from "./entry-layout.ts";
import { HASH_LIMIT } from "./hasher.ts";
import { offsetOf, type Ref } from "./heap.ts";
import type { Memory } from "./memory.ts";
import type { KeyCounts, Table, TableReader } from "./table.ts";

const BATCH_ENTRIES = 32;

interface Walk extends TableReader {
  readonly db: number;
  readonly table: Table;
  /** Every entry with a lower hash has been taken. */
  cursor: number;
}

/**
 * The keys as they were at one instant, read at the consumer's pace while writes go on.
 *
 * It walks each table in hash order, and takes the entries older than its version. A write to such
 * an entry that the walk has not reached hands it over first. It holds the tables themselves, so
 * FLUSHALL, SWAPDB and dropped slots do not disturb it. Any number can run at once.
 */
export class Snapshot {
  /** By database, at that instant. */
  readonly counts: KeyCounts[] = [];
  /** The database of the entry that `next` last returned. Databases can interleave. */
  db = 0;
  readonly #memory: Memory;
  readonly #version: number;
  /** The last one is being walked. */
  readonly #walks: Walk[] = [];
  /** Triples of a database, a frozen entry and its `preservedBytes`, waiting to be returned. */
  readonly #taken: number[] = [];
  #current: Entry | undefined;
  #currentBytes = 0;

  /** It must not start in the middle of a command, and must be closed. */
  constructor(memory: Memory, databases: readonly Database[], slots?: readonly number[]) {
    this.#memory = memory;
    this.#version = ++memory.version;
    for (const { index, keyspace } of databases) {
      const counts = (this.counts[index] = { size: 0, expiringCount: 0 });
      for (const table of slots?.map((slot) => keyspace.tables[slot]) ?? keyspace.tables) {
        if (table === undefined || table.size === 0) continue;
        counts.size += table.size;
        counts.expiringCount += table.expiringCount;
        this.#addWalk(index, table);
      }
    }
    this.#walks.reverse();
  }

  /**
   * The next entry, or undefined at the end. The entry and its large value stay as they are until
   * the next call, so a big one can be written out over many slices; but views of its chunks must
   * be opened anew in each.
   */
  next(): Entry | undefined {
    this.#releaseCurrent();
    while (this.#taken.length === 0) {
      if (this.#walks.length === 0) return undefined;
      this.#advance();
    }
    this.#currentBytes = this.#taken.pop()!;
    const ref = this.#taken.pop()!;
    this.db = this.#taken.pop()!;
    return (this.#current = new Entry(this.#memory, undefined, 0, ref));
  }

  close(): void {
    for (const walk of this.#walks.splice(0)) walk.table.removeReader(walk);
    while (this.next() !== undefined);
  }

  #addWalk(db: number, table: Table): void {
    const walk: Walk = {
      db,
      table,
      cursor: 0,
      preserve: (entry) => {
        if (entry.hash >= walk.cursor) this.#take(db, entry);
      },
    };
    table.addReader(walk);
    this.#walks.push(walk);
  }

  #advance(): void {
    const walk = this.#walks[this.#walks.length - 1];
    const found: Ref[] = [];
    while (found.length < BATCH_ENTRIES * 2 && walk.cursor < HASH_LIMIT) {
      walk.cursor = walk.table.segmentAt(walk.cursor).collect(walk.cursor, false, found);
    }
    // Each entry is a cache miss. In a loop this short, the processor waits for many at once.
    const { heap } = this.#memory;
    for (let at = 1; at < found.length; at += 2) {
      const ref = found[at];
      if (heap.pageOf(ref).words[(offsetOf(ref) >> 2) + VERSION] >= this.#version) found[at] = 0;
    }
    for (let at = 0; at < found.length; at += 2) {
      const ref = found[at + 1];
      if (ref !== 0) this.#take(walk.db, new Entry(this.#memory, undefined, found[at], ref));
    }
    if (walk.cursor < HASH_LIMIT) return;
    this.#walks.pop();
    walk.table.removeReader(walk);
  }

  #take(db: number, entry: Entry): void {
    if (entry.version >= this.#version) return;
    const { byteSize } = entry;
    this.#taken.push(db, entry.freeze(), byteSize);
    this.#memory.preservedBytes += byteSize;
  }

  #releaseCurrent(): void {
    const large = this.#current?.detach();
    if (large !== undefined) this.#memory.garbage.add(large, 0);
    this.#current?.free(false);
    this.#current = undefined;
    this.#memory.preservedBytes -= this.#currentBytes;
    this.#currentBytes = 0;
  }
}
