import type { Entry } from "../../store/entry.ts";
import { Hash } from "../../store/hash/hash.ts";
import { List } from "../../store/list/list.ts";
import { SetValue } from "../../store/set/set-value.ts";
import { SortedSet } from "../../store/sorted-set/sorted-set.ts";
import { StringValue } from "../../store/string/string-value.ts";

const KINDS = { string: StringValue, list: List, set: SetValue, zset: SortedSet, hash: Hash };

/** The name of the encoding that Redis would have chosen. Ours differ, but clients look for these. */
export function encodingNameOf(entry: Entry): string {
  const { typeName } = entry;
  return typeName === "stream" ? "stream" : KINDS[typeName].open(entry).encodingName;
}
