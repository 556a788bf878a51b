import type { Integer } from "../../protocol/integers.ts";
import type { Slice } from "../../protocol/slice.ts";
import type { Database } from "../../store/database.ts";
import type { Entry } from "../../store/entry.ts";
import { ValueType } from "../../store/entry-layout.ts";
import { KeyBatch } from "../../store/key-batch.ts";
import { StringValue } from "../../store/string/string-value.ts";
import type { Steps } from "../pieces.ts";
import { scratchDatabase } from "../scratch.ts";
import { RdbError } from "./errors.ts";
import { RdbType } from "./format.ts";
import type { RdbInput } from "./input.ts";
import { readValue } from "./read-value.ts";
import type { Target } from "./target.ts";
import { isShortString } from "./values/strings.ts";

/** Strings up to this long are plain bytes in their entries. */
const MAX_BATCHED_BYTES = 4096;

export interface KeyOptions {
  /** Keys that it refuses are checked, and left out. */
  keepsKey?(key: Slice): boolean;
  /** Asked about each key that has an expiry time. True leaves it out, and counts it as expired. */
  dropsExpired?(db: Database, key: Slice, expiry: Integer): boolean;
  /** A key that exists already is replaced. Otherwise it is an error. */
  readonly replacesKeys?: boolean;
}

/** Sets what eviction knows of a key, if it is the measure that the policy uses. */
export function restoreAccess(entry: Entry, idleSeconds?: number, frequency?: number): void {
  const { access } = entry.memory;
  if (!access.countsFrequency) {
    if (idleSeconds !== undefined) entry.stamp = access.withIdleSeconds(idleSeconds);
  } else if (frequency !== undefined) {
    entry.stamp = access.withFrequency(frequency);
  }
}

/** Puts the keys of an RDB into their databases. */
export class KeyLoader {
  db: Database;
  /** Opcodes set these for the next key. */
  expiry: Integer | undefined;
  idleSeconds: number | undefined;
  frequency: number | undefined;
  loaded = 0;
  expired = 0;
  /** The key whose value is being read. */
  unfinishedKey: Slice | undefined;
  readonly #input: RdbInput;
  readonly #options: KeyOptions;
  readonly #batch: KeyBatch;
  #unwanted: Database | undefined;
  #target: Target | undefined;

  constructor(input: RdbInput, db: Database, options: KeyOptions) {
    this.db = db;
    this.#input = input;
    this.#options = options;
    this.#batch = new KeyBatch(db.memory);
  }

  /** Reads a key. A short string is stored at once; for any other value it returns the steps. */
  read(type: number): Steps | undefined {
    const input = this.#input;
    const key = input.string();
    if (type !== RdbType.string || !isShortString(input)) return this.#readValue(type, key.copy());
    const value = input.string();
    if (this.#isWanted(key)) this.#addString(key, value);
    this.expiry = this.idleSeconds = this.frequency = undefined;
    return undefined;
  }

  /** Makes the strings that were read findable. It must be called before other work runs. */
  flush(): void {
    const duplicate = this.#batch.link();
    if (duplicate !== undefined) this.#refuseDuplicate(duplicate);
  }

  abort(): void {
    this.#batch.link();
    this.#target?.db.delete(this.#target.key, true);
    this.#unwanted?.keyspace.drop(true);
    this.#target = this.unfinishedKey = undefined;
  }

  *#readValue(type: number, key: Slice): Steps {
    const isWanted = this.#isWanted(key);
    if (isWanted) this.#makeWay(key);
    const db = isWanted ? this.db : (this.#unwanted ??= scratchDatabase(this.db.memory));
    this.unfinishedKey = key;
    yield* readValue(this.#input, type, (this.#target = { db, key, expiry: this.expiry }));
    const entry = db.keyspace.find(key);
    if (!isWanted) db.keyspace.drop(true);
    else if (entry !== undefined) this.#complete(entry);
    this.#target = this.unfinishedKey = undefined;
    this.expiry = this.idleSeconds = this.frequency = undefined;
  }

  #addString(key: Slice, value: Slice): void {
    const { db, expiry } = this;
    const { length } = value;
    if (length > MAX_BATCHED_BYTES || this.#options.replacesKeys) {
      this.#makeWay(key);
      return this.#complete(StringValue.add(db, key, value, expiry).entry);
    }
    const entry = this.#batch.add(db.keyspace, key, ValueType.string, length, expiry !== undefined);
    if (expiry !== undefined) entry.expiry = expiry;
    value.copyTo(entry.bytes, entry.start);
    this.#complete(entry);
    if (this.#batch.isFull) this.flush();
  }

  #isWanted(key: Slice): boolean {
    const { db, expiry } = this;
    const options = this.#options;
    if (options.keepsKey?.(key) === false) return false;
    if (expiry === undefined || !options.dropsExpired?.(db, key, expiry)) return true;
    this.expired++;
    return false;
  }

  /** The key is absent afterwards. */
  #makeWay(key: Slice): void {
    this.flush();
    const existing = this.db.keyspace.find(key);
    if (existing === undefined) return;
    if (!this.#options.replacesKeys) this.#refuseDuplicate(key);
    this.db.remove(existing, true);
  }

  #refuseDuplicate(key: Slice): never {
    this.unfinishedKey = key;
    throw new RdbError("duplicate key");
  }

  #complete(entry: Entry): void {
    restoreAccess(entry, this.idleSeconds, this.frequency);
    this.loaded++;
  }
}
