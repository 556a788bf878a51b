import type { Reply } from "../../protocol/reply.ts";
import { Slice } from "../../protocol/slice.ts";
import type { RangeCursor, StreamEntry } from "../../store/stream/cursor.ts";
import { MAX_ID_TEXT_BYTES, type StreamId } from "../../store/stream/stream-id.ts";

const scratch = new Slice(Buffer.alloc(MAX_ID_TEXT_BYTES));

/** Valid until the next call. */
export function idText(id: StreamId): Slice {
  scratch.end = id.writeText(scratch.bytes, 0);
  return scratch;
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
