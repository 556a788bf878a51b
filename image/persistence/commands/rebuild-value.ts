import type { RespWriter } from "../../protocol/resp-writer.ts";
import type { Entry } from "../../store/entry.ts";
import { StringValue } from "../../store/string/string-value.ts";
import type { Steps } from "../pieces.ts";
import { piecesOf } from "../rdb/values/strings.ts";

/** Writes the commands that make a value, or returns the steps that will. */
export function rebuildValue(output: RespWriter, entry: Entry): Steps | undefined {
  if (entry.isLarge) return rebuildLongString(output, entry);
  output.array(3);
  output.text("SET");
  output.bulk(entry.key);
  output.bulk(StringValue.open(entry).slice);
  return undefined;
}

function* rebuildLongString(output: RespWriter, entry: Entry): Steps {
  const value = StringValue.open(entry);
  // Making it whole first spares the receiver from growing it again and again.
  output.list(["SETRANGE", entry.key, value.length - 1, "\0"]);
  let offset = 0;
  for (const piece of piecesOf(value.pieces())) {
    output.list(["SETRANGE", entry.key, offset, piece]);
    offset += piece.length;
    yield;
  }
}
