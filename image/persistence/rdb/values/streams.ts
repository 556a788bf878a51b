import { toInteger } from "../../../protocol/integers.ts";
import type { Slice } from "../../../protocol/slice.ts";
import type { ConsumerGroup } from "../../../store/stream/consumer-group.ts";
import { entriesReadAt } from "../../../store/stream/progress.ts";
import { Stream } from "../../../store/stream/stream.ts";
import { ID_BYTES, offsetBy, StreamId, type Unsigned } from "../../../store/stream/stream-id.ts";
import type { Steps } from "../../pieces.ts";
import { check } from "../errors.ts";
import { RdbType } from "../format.ts";
import type { RdbInput } from "../input.ts";
import type { RdbOutput } from "../output.ts";
import type { Reader } from "../target.ts";

/** Version 2 added the counters of Redis 7.0, and version 3 a second time for each consumer. */
type Version = 1 | 2 | 3;

export const streamReaders: readonly [number, Reader][] = [
  [RdbType.stream1, streamReader(1)],
  [RdbType.stream2, streamReader(2)],
  [RdbType.stream3, streamReader(3)],
];

/** In version 2. */
export function* writeStream(output: RdbOutput, stream: Stream): Steps {
  output.count(stream.nodeCount);
  for (let index = 0; index < stream.nodeCount; index++) {
    const { baseId, listpack } = stream.node(index);
    output.count(ID_BYTES);
    writeRawId(output, baseId);
    output.string(listpack);
    if (output.isFull) yield;
  }
  output.count(stream.length);
  for (const id of [stream.lastId, stream.firstId, stream.maxDeletedId]) writeId(output, id);
  output.count(stream.entriesAdded);
  output.count(stream.groupCount);
  for (const group of stream.groups) yield* writeGroup(output, group);
}

function* writeGroup(output: RdbOutput, group: ConsumerGroup): Steps {
  output.text(group.name);
  writeId(output, group.lastId);
  output.count(BigInt.asUintN(64, BigInt(group.entriesRead)));
  output.count(group.pendingCount);
  for (const { id, deliveryTime, deliveryCount } of group.pendingFrom(StreamId.MIN)) {
    writeRawId(output, id);
    output.int64(deliveryTime);
    output.count(deliveryCount);
    if (output.isFull) yield;
  }
  output.count(group.consumerCount);
  for (const consumer of group.consumers) {
    output.text(consumer.name);
    output.int64(consumer.seenTime);
    output.count(consumer.pendingCount);
    for (const { id } of group.pendingFrom(StreamId.MIN, consumer)) {
      writeRawId(output, id);
      if (output.isFull) yield;
    }
    if (output.isFull) yield;
  }
}

function writeId(output: RdbOutput, { ms, seq }: StreamId): void {
  output.count(ms);
  output.count(seq);
}

function writeRawId(output: RdbOutput, id: StreamId): void {
  output.reserve(ID_BYTES);
  id.write(output.bytes, output.length);
  output.length += ID_BYTES;
}

function streamReader(version: Version): Reader {
  return function* (input, { db, key, expiry }) {
    const stream = Stream.add(db, key);
    db.keyspace.find(key)!.expiry = expiry;
    yield* input.repeat(() => {
      check(stream.restoreNode(rawId(input.string()), input.string()), "invalid stream node");
    });
    yield* input.once(() => readCounters(input, stream, version));
    for (let left = yield* input.once(() => input.count()); left > 0; left--) {
      const group = yield* input.once(() => readGroup(input, stream, version));
      yield* readPending(input, group, version);
    }
  };
}

function readCounters(input: RdbInput, stream: Stream, version: Version): void {
  // The stored length. Early versions of Redis could get it wrong, so we go by the entries.
  input.count();
  stream.lastId = readId(input);
  if (version === 1) {
    stream.findFirstId();
    stream.entriesAdded = stream.length;
  } else {
    stream.firstId = readId(input);
    stream.maxDeletedId = readId(input);
    stream.entriesAdded = readUnsigned(input);
  }
}

function readGroup(input: RdbInput, stream: Stream, version: Version): ConsumerGroup {
  const name = input.string().text();
  const lastId = readId(input);
  const entriesRead =
    version === 1 ? entriesReadAt(stream, lastId) : toInteger(BigInt.asIntN(64, input.count64()))!;
  check(stream.group(name) === undefined, "duplicate consumer group");
  return stream.addGroup(name, lastId, entriesRead);
}

function* readPending(input: RdbInput, group: ConsumerGroup, version: Version): Steps {
  yield* input.repeat(() => {
    const id = rawId(input.raw(ID_BYTES));
    const isNew = group.restorePending(id, Number(input.int64()), readUnsigned(input));
    check(isNew, "duplicate pending entry");
  });
  for (let left = yield* input.once(() => input.count()); left > 0; left--) {
    const consumer = yield* input.once(() => {
      const name = input.string().text();
      const seenTime = Number(input.int64());
      // When it last read something, which no command of Redis 7.0 reports.
      if (version === 3) input.int64();
      check(group.consumer(name) === undefined, "duplicate consumer");
      return group.addConsumer(name, seenTime);
    });
    yield* input.repeat(() => {
      const id = rawId(input.raw(ID_BYTES));
      check(group.restoreOwner(id, consumer), "a consumer owns an entry that is not pending");
    });
  }
  check(group.isFullyOwned, "a pending entry has no consumer");
}

function readUnsigned(input: RdbInput): Unsigned {
  return offsetBy(input.count64(), 0);
}

function readId(input: RdbInput): StreamId {
  return new StreamId(input.count64(), input.count64());
}

function rawId({ bytes, start, length }: Slice): StreamId {
  check(length === ID_BYTES, "invalid stream ID");
  return StreamId.read(bytes, start);
}
