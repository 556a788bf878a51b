import { wrongType } from "../protocol/errors.ts";
import type { Integer } from "../protocol/integers.ts";
import { copyBytes, type Slice } from "../protocol/slice.ts";
import type { Entry } from "./entry.ts";
import type { ValueType } from "./entry-layout.ts";
import { Keyspace } from "./keyspace.ts";
import type { Memory } from "./memory.ts";

/** A data type. The class of each type is one, so that handlers write `db.find(key, Hash)`. */
export interface Kind<Value> {
  readonly type: ValueType;
  open(entry: Entry): Value;
}

/**
 * What a lookup does with a key whose time has passed. A primary deletes it. A replica, and a
 * primary whose writes are paused, hide it from readers. Replayed commands must still see it.
 */
export type ExpiryMode = "delete" | "hide" | "ignore";

/** What the databases of one store share. The server keeps it current before each command. */
export interface LookupContext {
  /** Unix milliseconds. It stands still during a command, so no key expires half way through. */
  now: number;
  expiryMode: ExpiryMode;
  hits: number;
  misses: number;
  readonly lazyFreeing: {
    readonly "lazyfree-lazy-expire": boolean;
    readonly "lazyfree-lazy-server-del": boolean;
  };
  readonly events: KeyEvents;
}

export interface KeyEvents {
  added(db: Database, key: Slice): void;
  missed(db: Database, key: Slice): void;
  /** The key has been removed. */
  expired(db: Database, key: Slice): void;
}

/** One numbered database. Its number never changes; SWAPDB exchanges the keyspaces. */
export class Database {
  readonly index: number;
  readonly memory: Memory;
  keyspace: Keyspace;
  readonly #context: LookupContext;

  constructor(index: number, memory: Memory, context: LookupContext, slotted: boolean) {
    this.index = index;
    this.memory = memory;
    this.keyspace = new Keyspace(memory, slotted);
    this.#context = context;
  }

  /** For reading. Throws WRONGTYPE if the key holds another type. */
  find<Value>(key: Slice, kind: Kind<Value>): Value | undefined {
    return open(this.entry(key), kind);
  }

  /** For changing. Throws WRONGTYPE if the key holds another type. */
  findForWrite<Value>(key: Slice, kind: Kind<Value>): Value | undefined {
    return open(this.entryForWrite(key), kind);
  }

  /** A read of any type: it counts as a hit or a miss, and as a use of the key. */
  entry(key: Slice): Entry | undefined {
    const entry = this.inspect(key);
    if (entry !== undefined) entry.stamp = this.memory.access.touched(entry.stamp);
    return entry;
  }

  /** Like `entry`, but eviction does not see it as a use. */
  inspect(key: Slice): Entry | undefined {
    const entry = this.peek(key);
    if (entry !== undefined) {
      this.#context.hits++;
    } else {
      this.#context.misses++;
      this.#context.events.missed(this, key);
    }
    return entry;
  }

  /** A lookup that leaves no trace in the statistics. */
  peek(key: Slice): Entry | undefined {
    const entry = this.keyspace.find(key);
    if (entry === undefined || !this.hasExpired(entry)) return entry;
    if (this.#context.expiryMode === "delete") this.expire(entry);
    return undefined;
  }

  entryForWrite(key: Slice): Entry | undefined {
    const entry = this.keyspace.find(key);
    if (entry === undefined) return undefined;
    if (this.hasExpired(entry)) {
      this.expire(entry);
      return undefined;
    }
    this.keyspace.beforeChange(entry);
    entry.stamp = this.memory.access.touched(entry.stamp);
    return entry;
  }

  /** Adds a key that is known to be absent, with `length` bytes of value for the caller to fill. */
  add(key: Slice, type: ValueType, length: number, expiry?: Integer): Entry {
    const entry = this.keyspace.insert(key, type, length, expiry !== undefined);
    if (expiry !== undefined) entry.expiry = expiry;
    this.#context.events.added(this, key);
    return entry;
  }

  /** Like `add`, in place of whatever the key held. */
  put(key: Slice, type: ValueType, length: number, expiry?: Integer): Entry {
    const entry = this.entryForWrite(key);
    if (entry === undefined) return this.add(key, type, length, expiry);
    this.reset(entry, type, length);
    entry.expiry = expiry;
    return entry;
  }

  /** Discards the value of an entry found for writing, and keeps its expiry time. */
  reset(entry: Entry, type: ValueType, length: number): void {
    entry.reset(type, length, this.#context.lazyFreeing["lazyfree-lazy-server-del"]);
  }

  /** Stores a copy of another key's entry. With `take`, that entry gives up its large value. */
  putCopy(key: Slice, source: Entry, take: boolean): Entry {
    const entry = this.put(key, source.type, source.length, source.expiry);
    entry.encoding = source.encoding;
    const large = take ? source.detach() : source.large?.clone();
    if (large !== undefined) entry.attach(large);
    else
      copyBytes(source.bytes, source.start, source.start + source.length, entry.bytes, entry.start);
    if (take) entry.stamp = source.stamp;
    return entry;
  }

  /** False if there was no such key. */
  delete(key: Slice, lazily?: boolean): boolean {
    const entry = this.entryForWrite(key);
    if (entry !== undefined) this.remove(entry, lazily);
    return entry !== undefined;
  }

  remove(entry: Entry, lazily = this.#context.lazyFreeing["lazyfree-lazy-server-del"]): void {
    this.keyspace.remove(entry, lazily);
  }

  hasExpired(entry: Entry): boolean {
    const context = this.#context;
    return entry.expires && entry.expiresAt < context.now && context.expiryMode !== "ignore";
  }

  expire(entry: Entry): void {
    const key = entry.key.copy();
    this.remove(entry, this.#context.lazyFreeing["lazyfree-lazy-expire"]);
    this.#context.events.expired(this, key);
  }
}

function open<Value>(entry: Entry | undefined, kind: Kind<Value>): Value | undefined {
  if (entry === undefined) return undefined;
  if (entry.type !== kind.type) throw wrongType;
  return kind.open(entry);
}
