import type { Slice } from "../../protocol/slice.ts";
import type { Entry } from "../../store/entry.ts";
import { StringValue } from "../../store/string/string-value.ts";
import type { Steps } from "../pieces.ts";
import { RdbType } from "./format.ts";
import type { RdbOutput } from "./output.ts";
import { writeLongString } from "./values/strings.ts";

/** Writes the type, the key if there is one, and the value. It may leave steps for the caller. */
export function writeValue(output: RdbOutput, entry: Entry, key?: Slice): Steps | undefined {
  output.appendByte(RdbType.string);
  if (key !== undefined) output.string(key);
  const value = StringValue.open(entry);
  if (entry.isLarge) return writeLongString(output, value);
  output.string(value.slice);
  return undefined;
}
