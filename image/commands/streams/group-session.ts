import { CommandError, wrongType } from "../../protocol/errors.ts";
import type { Slice } from "../../protocol/slice.ts";
import type { Call } from "../../server/call.ts";
import type { Entry } from "../../store/entry.ts";
import type { Consumer, ConsumerGroup, Pending } from "../../store/stream/consumer-group.ts";
import { Stream } from "../../store/stream/stream.ts";

/**
 * One command's work on a consumer group. What it does depends on the clock, so replicas are sent
 * the outcome. As in Redis, that does not count as a change to the key for WATCH or for caches.
 */
export class GroupSession {
  readonly stream: Stream;
  readonly group: ConsumerGroup;
  readonly #call: Call;
  readonly #key: Slice;

  private constructor(call: Call, key: Slice, stream: Stream, group: ConsumerGroup) {
    this.stream = stream;
    this.group = group;
    this.#call = call;
    this.#key = key;
  }

  /** Undefined if the key or the group is absent. */
  static open(
    call: Call,
    key: Slice,
    name: string,
    entry: Entry | undefined = call.db.entry(key),
  ): GroupSession | undefined {
    if (entry === undefined) return undefined;
    if (entry.type !== Stream.type) throw wrongType;
    const stream = Stream.open(entry);
    const group = stream.group(name);
    if (group === undefined) return undefined;
    call.db.keyspace.beforeChange(entry);
    return new GroupSession(call, key, stream, group);
  }

  /** Creates the consumer if it is new, and notes that it was seen. */
  meet(name: string): Consumer {
    const { changes, now } = this.#call;
    let consumer = this.group.consumer(name);
    if (consumer === undefined) {
      consumer = this.group.addConsumer(name, now);
      changes.notify("stream", "xgroup-createconsumer", this.#key);
      changes.count();
    }
    consumer.seenTime = now;
    return consumer;
  }

  assign(pending: Pending): void {
    this.group.assign(pending);
    this.#replicateClaim(pending);
  }

  /** Drops a pending entry that has left the stream. A claim has the same effect on a replica. */
  forget(pending: Pending): void {
    this.group.acknowledge(pending.id);
    this.#replicateClaim(pending);
  }

  replicatePosition(): void {
    const { name, lastId, entriesRead } = this.group;
    const position = [String(lastId), "ENTRIESREAD", entriesRead];
    this.#call.changes.replicateAs("XGROUP", "SETID", this.#key, name, ...position);
  }

  replicateConsumer(name: string): void {
    this.#call.changes.replicateAs("XGROUP", "CREATECONSUMER", this.#key, this.group.name, name);
  }

  #replicateClaim({ id, consumer, deliveryTime, deliveryCount }: Pending): void {
    const { name, lastId } = this.group;
    const claim = ["XCLAIM", this.#key, name, consumer.name, 0, String(id)];
    const delivery = ["TIME", deliveryTime, "RETRYCOUNT", deliveryCount, "FORCE", "JUSTID"];
    this.#call.changes.replicateAsList([...claim, ...delivery, "LASTID", String(lastId)]);
  }
}

export function noKeyOrGroup(key: Slice, group: string, context = ""): CommandError {
  return new CommandError(
    `NOGROUP No such key '${key.text()}' or consumer group '${group}'${context}`,
  );
}
