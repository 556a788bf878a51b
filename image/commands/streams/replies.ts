import { writeDecimal } from "../../protocol/integers.ts";
import type { Reply } from "../../protocol/reply.ts";
import { Slice } from "../../protocol/slice.ts";
import type { RangeCursor, StreamEntry } from "../../store/stream/cursor.ts";
import type { StreamId, Unsigned } from "../../store/stream/stream-id.ts";

const MAX_ID_TEXT_BYTES = 41;
const DASH = 0x2d;

/** The last ID that was spelled. The next mostly has the same milliseconds, which cost the most. */
const spelled = { text: new Slice(Buffer.alloc(MAX_ID_TEXT_BYTES)), ms: -1 as Unsigned, dash: 0 };

/** Valid until the next call. */
export function idText({ ms, seq }: StreamId): Slice {
  const { text } = spelled;
  if (ms !== spelled.ms) {
    spelled.ms = ms;
    spelled.dash = writeDecimal(ms, text.bytes, 0);
    text.bytes[spelled.dash] = DASH;
  }
  text.end = writeDecimal(seq, text.bytes, spelled.dash + 1);
  return text;
}

export function replyEntry(reply: Reply, entry: StreamEntry): void {
  reply.array(2);
  reply.bulk(idText(entry.id));
  reply.array(entry.fieldCount * 2);
  for (let left = entry.fieldCount; left > 0; left--) {
    reply.argument(entry.field());
    reply.argument(entry.value());
  }
}

/** An array of up to `limit` entries. `onEach` hears of each one that is sent. */
export function replyEntries(
  reply: Reply,
  range: RangeCursor,
  limit: number,
  onEach?: (id: StreamId) => void,
): void {
  reply.counted("array", () => {
    let count = 0;
    for (; count < limit && !reply.overflowed; count++) {
      const entry = range.next();
      if (entry === undefined) break;
      replyEntry(reply, entry);
      onEach?.(entry.id);
    }
    return count;
  });
}
