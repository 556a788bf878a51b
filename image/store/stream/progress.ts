import type { Integer } from "../../protocol/integers.ts";
import { type ConsumerGroup, UNKNOWN_COUNT } from "./consumer-group.ts";
import type { Stream } from "./stream.ts";
import { difference, offsetBy, type StreamId } from "./stream-id.ts";

/**
 * How many entries had ever been added when this ID was the last. That can be told only at the two
 * ends of the stream, and at its start only while XDEL has left no hole.
 */
export function entriesReadAt(stream: Stream, id: StreamId): Integer {
  const { entriesAdded, length } = stream;
  if (entriesAdded === 0) return 0;
  const toLast = id.compare(stream.lastId);
  if (toLast > 0) return UNKNOWN_COUNT;
  if (toLast === 0 || length === 0) return difference(entriesAdded, 0);
  const toFirst = id.compare(stream.firstId);
  if (toFirst > 0 || hasHoleFrom(stream, stream.firstId)) return UNKNOWN_COUNT;
  return difference(entriesAdded, toFirst === 0 ? length - 1 : length);
}

/** Moves a group on to the next entry, which it is delivering. */
export function advance(stream: Stream, group: ConsumerGroup, id: StreamId): void {
  if (group.entriesRead !== UNKNOWN_COUNT && !hasHoleFrom(stream, id)) {
    group.entriesRead = difference(offsetBy(group.entriesRead, 1), 0);
  } else if (stream.entriesAdded !== 0) {
    group.entriesRead = entriesReadAt(stream, id);
  }
  group.lastId = id;
}

/** How many entries the group has yet to deliver, or null if that cannot be told. */
export function lagOf(stream: Stream, { entriesRead, lastId }: ConsumerGroup): Integer | null {
  if (stream.entriesAdded === 0) return 0;
  const isCounted = entriesRead !== UNKNOWN_COUNT && !hasHoleFrom(stream, lastId);
  const read = isCounted ? entriesRead : entriesReadAt(stream, lastId);
  return read === UNKNOWN_COUNT ? null : difference(stream.entriesAdded, read);
}

function hasHoleFrom({ length, firstId, maxDeletedId }: Stream, id: StreamId): boolean {
  if (length === 0 || maxDeletedId.isZero) return false;
  return maxDeletedId.compare(firstId) >= 0 && maxDeletedId.compare(id) >= 0;
}
