import type { Slice } from "../../protocol/slice.ts";
import type { Call } from "../../server/call.ts";
import type { EventClass } from "../../server/hooks.ts";
import type { Database, Kind } from "../../store/database.ts";
import { Entry } from "../../store/entry.ts";

/** A list, hash, set or sorted set. */
export interface Container {
  readonly entry: Entry;
  readonly size: number;
  readonly isEmpty: boolean;
}

/** Positions from `start` up to `end`, which is never below it. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** The key must be absent, and the caller must put something in it. */
export function create<Value>(db: Database, key: Slice, kind: Kind<Value>): Value {
  return kind.open(db.add(key, kind.type, 0));
}

export function findOrCreate<Value>(db: Database, key: Slice, kind: Kind<Value>): Value {
  return db.findForWrite(key, kind) ?? create(db, key, kind);
}

/** No key holds an empty collection. This follows the record of the change that emptied it. */
export function removeIfEmpty({ db, changes }: Call, key: Slice, value: Container): void {
  if (!value.isEmpty) return;
  db.remove(value.entry);
  changes.notify("generic", "del", key);
}

/** HDEL, SREM and ZREM. */
export function deleteMembers(
  call: Call,
  kind: Kind<Container & { delete(member: Slice): boolean }>,
  eventClass: EventClass,
): void {
  const { db, args, reply, changes, command } = call;
  const key = args.at(1);
  const value = db.findForWrite(key, kind);
  if (value === undefined) return reply.integer(0);
  let deleted = 0;
  for (let at = 2; at < args.count; at++) if (value.delete(args.at(at))) deleted++;
  if (deleted > 0) changes.record(eventClass, command.name, key, deleted);
  removeIfEmpty(call, key, value);
  reply.integer(deleted);
}

/** Lends an empty value that belongs to no key, so that a large result stays off the JS heap. */
export function withScratch<Value>(
  { db, args }: Call,
  kind: Kind<Value>,
  use: (scratch: Value) => void,
): void {
  const ref = Entry.allocate(db.memory, args.at(0), kind.type, 0, false);
  const entry = new Entry(db.memory, undefined, 0, ref);
  try {
    use(kind.open(entry));
  } finally {
    entry.free(false);
  }
}

/**
 * Puts a result in place of whatever a key held, and replies with its size. The result is built
 * aside, since the key may be one of its sources. An empty one deletes the key.
 */
export function storeResult<Value extends Container>(
  call: Call,
  key: Slice,
  kind: Kind<Value>,
  eventClass: EventClass,
  event: string,
  fill: (result: Value) => void,
): void {
  const { db, reply, changes } = call;
  withScratch(call, kind, (result) => {
    fill(result);
    const { size } = result;
    if (size > 0) {
      db.putCopy(key, result.entry, true);
      changes.record(eventClass, event, key);
    } else if (db.delete(key)) {
      changes.record("generic", "del", key);
    }
    reply.integer(size);
  });
}

/** The positions that two inclusive indexes name. A negative index counts from the end. */
export function spanOf(first: number, last: number, size: number): Span {
  const start = Math.max(0, first < 0 ? size + first : first);
  const end = Math.min(size, (last < 0 ? size + last : last) + 1);
  return start < end ? { start, end } : { start: 0, end: 0 };
}
