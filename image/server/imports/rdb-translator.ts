import { CommandEncoder } from "../../persistence/commands/encoder.ts";
import { RdbLoader } from "../../persistence/rdb/loader.ts";
import { scratchDatabase } from "../../persistence/scratch.ts";
import { encodeCommand } from "../../protocol/resp-writer.ts";
import type { Slice } from "../../protocol/slice.ts";
import { quoteWord } from "../../protocol/words.ts";
import type { Database } from "../../store/database.ts";
import { Snapshot } from "../../store/snapshot.ts";
import type { Store } from "../../store/store.ts";
import type { Share } from "./share.ts";

const SLICE_BYTES = 16 * 1024;
const NOTHING = Buffer.alloc(0);

/**
 * Turns an RDB into the commands that rebuild our share of it. Keys are loaded where nobody sees
 * them, and dropped once written out, so it holds little more than the largest of them.
 */
export class RdbTranslator {
  readonly #store: Store;
  readonly #share: Share;
  readonly #loader: RdbLoader;
  /** Keys that are whole, with the number of the database that they belong in. */
  readonly #batches: { index: number; db: Database }[] = [];
  #isBatchDue = false;

  constructor(store: Store, share: Share) {
    this.#store = store;
    this.#share = share;
    const staging = store.databases.map(() => scratchDatabase(store.memory));
    this.#loader = new RdbLoader(staging, { keepsKey: (key) => this.#beginKey(key) });
  }

  /** The database that the writes after this snapshot start in. */
  get streamDb(): number {
    return this.#loader.position?.streamDb ?? 0;
  }

  /** Each piece holds whole commands, and is valid until the next. */
  *feed(bytes: Buffer): Generator<Buffer> {
    for (let start = 0; start < bytes.length; start += SLICE_BYTES) {
      const end = Math.min(start + SLICE_BYTES, bytes.length);
      this.#isBatchDue = true;
      if (this.#loader.feed(bytes, start, end) < end - start) {
        throw new Error("more data follows the end of the RDB, as in an append-only file");
      }
      if (this.#batches.length === 0) yield NOTHING;
      yield* this.#writeBatches();
    }
  }

  *finish(): Generator<Buffer> {
    this.#loader.finish();
    this.#cutBatches();
    yield* this.#writeBatches();
    for (const source of this.#loader.functions) {
      yield encodeCommand(["FUNCTION", "LOAD", "REPLACE", source]);
    }
  }

  close(): void {
    this.#loader.abort();
    const held = [...this.#loader.databases, ...this.#batches.splice(0).map(({ db }) => db)];
    for (const db of held) db.keyspace.drop(true);
  }

  /** The start of a key is the only moment at which all the loaded ones are known to be whole. */
  #beginKey(key: Slice): boolean {
    if (this.#isBatchDue) this.#cutBatches();
    if (!this.#share.has(key)) return false;
    const { databases, keys } = this.#loader;
    if (this.#store.databases[databases.indexOf(keys.db)].keyspace.find(key) === undefined) {
      return true;
    }
    throw new Error(`the key ${quoteWord(key.text().slice(0, 128))} comes more than once`);
  }

  #cutBatches(): void {
    this.#isBatchDue = false;
    this.#loader.keys.flush();
    for (const [index, staged] of this.#loader.databases.entries()) {
      if (staged.keyspace.size === 0) continue;
      const db = scratchDatabase(this.#store.memory);
      this.#store.swap(db, staged);
      this.#batches.push({ index, db });
    }
  }

  *#writeBatches(): Generator<Buffer> {
    for (; this.#batches.length > 0; this.#batches.shift()!.db.keyspace.drop(true)) {
      const { index, db } = this.#batches[0];
      const prologue = encodeCommand(["SELECT", index]).toString("latin1");
      const encoder = new CommandEncoder(new Snapshot(db.memory, [db]), { prologue });
      try {
        for (let piece = encoder.next(); piece !== undefined; piece = encoder.next()) yield piece;
      } finally {
        encoder.close();
      }
    }
  }
}
