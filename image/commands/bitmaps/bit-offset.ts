import { CommandError } from "../../protocol/errors.ts";
import { parseInteger } from "../../protocol/integers.ts";
import { Slice } from "../../protocol/slice.ts";
import type { Call } from "../../server/call.ts";
import { byteOf } from "../../store/bitmap/bits.ts";

const HASH = 0x23;

/** Given a field's width, it also takes `#n`, for the nth field of that width. */
export function bitOffset({ args, client, server }: Call, index: number, width?: number): number {
  const text = args.at(index);
  const { bytes, start, end } = text;
  const offset =
    width !== undefined && end > start && bytes[start] === HASH
      ? Number(parseInteger(new Slice(bytes, start + 1, end))) * width
      : Number(parseInteger(text));
  const maxBytes = client.isTrusted ? Infinity : server.settings["proto-max-bulk-len"];
  if (offset >= 0 && byteOf(offset) < maxBytes) return offset;
  throw new CommandError("ERR bit offset is not an integer or out of range");
}
