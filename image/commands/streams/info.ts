import type { Args } from "../../protocol/args.ts";
import { noSuchKey } from "../../protocol/errors.ts";
import type { Reply, ReplyValue } from "../../protocol/reply.ts";
import type { Call } from "../../server/call.ts";
import {
  type Consumer,
  type ConsumerGroup,
  type Pending,
  UNKNOWN_COUNT,
} from "../../store/stream/consumer-group.ts";
import { lagOf } from "../../store/stream/progress.ts";
import { Stream } from "../../store/stream/stream.ts";
import { StreamId } from "../../store/stream/stream-id.ts";
import { command } from "../table/command.ts";
import { keyAt } from "../table/key-specs.ts";
import { replyEntries, replyEntry } from "./replies.ts";
import { misusedSubcommand, namedGroup } from "./subcommands.ts";

const DEFAULT_FULL_COUNT = 10;

const streamInfo = command({
  summary: "Describes a stream. FULL lists its entries, groups and consumers too.",
  syntax: "key [FULL [COUNT count]]",
  arity: -3,
  flags: ["readonly"],
  keys: keyAt(2, "read"),
  run(call) {
    const { args, reply } = call;
    const stream = existingStream(call);
    if (args.count === 3) replyOutline(reply, stream);
    else replyInFull(reply, stream, fullLimit(args));
  },
});

const groups = command({
  summary: "Describes the consumer groups of a stream.",
  syntax: "key",
  arity: 3,
  flags: ["readonly"],
  keys: keyAt(2, "read"),
  run(call) {
    const stream = existingStream(call);
    call.reply.value(
      stream.groups.map((group) => ({
        name: group.name,
        consumers: group.consumerCount,
        pending: group.pendingCount,
        ...positionOf(stream, group),
      })),
    );
  },
});

const consumers = command({
  summary: "Describes the consumers of a group.",
  syntax: "key group",
  arity: 4,
  flags: ["readonly"],
  tips: ["nondeterministic_output"],
  keys: keyAt(2, "read"),
  run(call) {
    const group = namedGroup(call.args, existingStream(call));
    call.reply.value(
      group.consumers.map(({ name, pendingCount, seenTime }) => ({
        name,
        pending: pendingCount,
        idle: Math.max(0, call.now - seenTime),
      })),
    );
  },
});

export const xinfo = command({
  summary: "Describes a stream, its groups or their consumers.",
  arity: -2,
  subcommands: { stream: streamInfo, groups, consumers },
});

function existingStream({ db, args }: Call): Stream {
  const stream = db.find(args.at(2), Stream);
  if (stream === undefined) throw noSuchKey;
  return stream;
}

function fullLimit(args: Args): number {
  const hasCount = args.count === 6 && args.is(4, "count");
  if (!args.is(3, "full") || !(hasCount || args.count === 4)) throw misusedSubcommand(args);
  const count = hasCount ? args.integer(5) : DEFAULT_FULL_COUNT;
  return count < 0 ? DEFAULT_FULL_COUNT : count || Infinity;
}

/** Starts the map that both forms share. The caller writes `laterFields` more. */
function beginDescription(reply: Reply, stream: Stream, laterFields: number): void {
  const fields = Object.entries({
    length: stream.length,
    // There is no radix tree: these are the nodes, and the nodes with the one list over them.
    "radix-tree-keys": stream.nodeCount,
    "radix-tree-nodes": stream.nodeCount + 1,
    "last-generated-id": String(stream.lastId),
    "max-deleted-entry-id": String(stream.maxDeletedId),
    "entries-added": stream.entriesAdded,
    "recorded-first-entry-id": String(stream.firstId),
  });
  reply.map(fields.length + laterFields);
  for (const item of fields.flat()) reply.value(item);
}

function replyOutline(reply: Reply, stream: Stream): void {
  beginDescription(reply, stream, 3);
  reply.text("groups");
  reply.integer(stream.groupCount);
  const ends = { "first-entry": stream.range(), "last-entry": stream.reverseRange() };
  for (const [field, range] of Object.entries(ends)) {
    const entry = range.next();
    reply.text(field);
    if (entry === undefined) reply.null();
    else replyEntry(reply, entry);
  }
}

function replyInFull(reply: Reply, stream: Stream, limit: number): void {
  beginDescription(reply, stream, 2);
  reply.text("entries");
  replyEntries(reply, stream.range(), limit);
  reply.text("groups");
  reply.array(stream.groupCount);
  for (const group of stream.groups) reply.value(groupInFull(stream, group, limit));
}

function groupInFull(stream: Stream, group: ConsumerGroup, limit: number): ReplyValue {
  const pendingOf = (consumer?: Consumer): Pending[] =>
    group.pendingFrom(StreamId.MIN, consumer).take(Math.min(limit, group.pendingCount)).toArray();
  return {
    name: group.name,
    ...positionOf(stream, group),
    "pel-count": group.pendingCount,
    pending: pendingOf().map(({ id, consumer, deliveryTime, deliveryCount }) => [
      String(id),
      consumer.name,
      deliveryTime,
      deliveryCount,
    ]),
    consumers: group.consumers.map((consumer) => ({
      name: consumer.name,
      "seen-time": consumer.seenTime,
      "pel-count": consumer.pendingCount,
      pending: pendingOf(consumer).map(({ id, deliveryTime, deliveryCount }) => [
        String(id),
        deliveryTime,
        deliveryCount,
      ]),
    })),
  };
}

function positionOf(stream: Stream, group: ConsumerGroup): Record<string, ReplyValue> {
  return {
    "last-delivered-id": String(group.lastId),
    "entries-read": group.entriesRead === UNKNOWN_COUNT ? null : group.entriesRead,
    lag: lagOf(stream, group),
  };
}
