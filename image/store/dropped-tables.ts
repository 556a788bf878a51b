import { Entry } from "./entry.ts";
import { HASH_LIMIT } from "./hasher.ts";
import type { Releasable } from "./large-values.ts";
import type { Memory } from "./memory.ts";
import type { Table } from "./table.ts";

/** Frees tables that no keyspace holds any more. Snapshots that are reading one finish it first. */
export function dropTables(memory: Memory, tables: readonly Table[], lazily: boolean): void {
  const unread: Table[] = [];
  let keyCount = 0;
  for (const table of tables) {
    if (table.readers.length > 0) {
      table.onUnread = () => memory.garbage.add(new DroppedTables(memory, [table]), table.size);
    } else {
      unread.push(table);
      keyCount += table.size;
    }
  }
  if (unread.length === 0) return;
  const dropped = new DroppedTables(memory, unread);
  if (lazily) memory.garbage.add(dropped, keyCount);
  else dropped.release(Infinity);
}

class DroppedTables implements Releasable {
  readonly #memory: Memory;
  readonly #tables: Table[];
  /** In the last table. */
  #cursor = 0;

  constructor(memory: Memory, tables: Table[]) {
    this.#memory = memory;
    this.#tables = tables;
  }

  release(limit: number): boolean {
    const tables = this.#tables;
    const lazily = limit !== Infinity;
    while (limit > 0 && tables.length > 0) {
      const segment = tables[tables.length - 1].segmentAt(this.#cursor);
      const found: number[] = [];
      this.#cursor = segment.collect(this.#cursor, false, found);
      for (let at = 0; at < found.length; at += 2) {
        const large = this.#free(found[at + 1]);
        if (large === undefined) continue;
        if (lazily) this.#memory.garbage.add(large, 0);
        else large.release(Infinity);
      }
      if (this.#cursor % segment.span === 0) segment.free();
      if (this.#cursor === HASH_LIMIT) tables.pop();
      this.#cursor %= HASH_LIMIT;
      limit -= 1 + found.length / 2;
    }
    return tables.length === 0;
  }

  #free(ref: number): Releasable | undefined {
    const entry = new Entry(this.#memory, undefined, 0, ref);
    const large = entry.detach();
    entry.free(false);
    return large;
  }
}
