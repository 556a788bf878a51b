import type { Slice } from "../../protocol/slice.ts";
import type { Call } from "../../server/call.ts";
import type { Entry } from "../../store/entry.ts";

/** Removes a key that was given an expiry time in the past. */
export function removeAsExpired({ changes, db, server }: Call, key: Slice, entry: Entry): void {
  const lazily = server.settings["lazyfree-lazy-expire"];
  db.remove(entry, lazily);
  changes.replicateAs(lazily ? "UNLINK" : "DEL", key);
  changes.record("generic", "del", key);
}
