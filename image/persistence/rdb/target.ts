import type { Integer } from "../../protocol/integers.ts";
import type { Slice } from "../../protocol/slice.ts";
import type { Database, Kind } from "../../store/database.ts";
import type { Steps } from "../pieces.ts";
import type { RdbInput } from "./input.ts";

/** The key that a value is being read into. It is absent until its reader creates it. */
export interface Target {
  readonly db: Database;
  readonly key: Slice;
  readonly expiry: Integer | undefined;
}

/** Reads one form of value. */
export type Reader = (input: RdbInput, target: Target) => Steps;

/**
 * Gives the collection under construction. It is created at the first call, so that one with no
 * elements makes no key, and is found anew after each pause.
 */
export function valueAt<Value>(input: RdbInput, target: Target, kind: Kind<Value>): () => Value {
  const { db, key, expiry } = target;
  let value: Value | undefined;
  let turn = input.turn;
  return () => {
    if (value === undefined) value = kind.open(db.add(key, kind.type, 0, expiry));
    else if (turn !== input.turn) value = kind.open(db.keyspace.find(key)!);
    turn = input.turn;
    return value;
  };
}
