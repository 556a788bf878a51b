import { Database } from "../store/database.ts";
import type { Memory } from "../store/memory.ts";

/** A database that nobody else sees, for a value that may yet be refused or is not wanted. */
export function scratchDatabase(memory: Memory): Database {
  return new Database(
    0,
    memory,
    {
      now: 0,
      expiryMode: "ignore",
      hits: 0,
      misses: 0,
      lazyFreeing: { "lazyfree-lazy-expire": true, "lazyfree-lazy-server-del": true },
      events: { added() {}, missed() {}, expired() {} },
    },
    false,
  );
}
