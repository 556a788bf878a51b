import { Entry } from "./entry.ts";
import { HASH_LIMIT } from "./hasher.ts";
import type { Releasable } from "./large-values.ts";
import type { Memory } from "./memory.ts";
import type { Table } from "./table.ts";

/** Frees a table that no keyspace holds any more. Snapshots that are reading it finish first. */
export function dropTable(memory: Memory, table: Table, lazily: boolean): void {
  const dropped = new DroppedTable(memory, table);
  const queue = (): void => memory.garbage.add(dropped, table.size);
  if (table.readers.length > 0) table.onUnread = queue;
  else if (lazily) queue();
  else dropped.release(Infinity);
}

class DroppedTable implements Releasable {
  readonly #memory: Memory;
  readonly #table: Table;
  #cursor = 0;

  constructor(memory: Memory, table: Table) {
    this.#memory = memory;
    this.#table = table;
  }

  release(limit: number): boolean {
    const lazily = limit !== Infinity;
    while (limit > 0 && this.#cursor < HASH_LIMIT) {
      const segment = this.#table.segmentAt(this.#cursor);
      const found: number[] = [];
      this.#cursor = segment.collect(this.#cursor, false, found);
      for (let at = 0; at < found.length; at += 2) {
        const large = this.#free(found[at + 1]);
        if (large === undefined) continue;
        if (lazily) this.#memory.garbage.add(large, 0);
        else large.release(Infinity);
      }
      if (this.#cursor % segment.span === 0) segment.free();
      limit -= 1 + found.length / 2;
    }
    return this.#cursor === HASH_LIMIT;
  }

  #free(ref: number): Releasable | undefined {
    const entry = new Entry(this.#memory, undefined, 0, ref);
    const large = entry.detach();
    entry.free(false);
    return large;
  }
}
