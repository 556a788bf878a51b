import type { Args } from "../../protocol/args.ts";
import type { Integer } from "../../protocol/integers.ts";
import type { Slice } from "../../protocol/slice.ts";
import { ChunkList } from "../chunk-list.ts";
import type { Database } from "../database.ts";
import type { Entry } from "../entry.ts";
import { HANDLE_BYTES, ValueType } from "../entry-layout.ts";
import type { LargeValue } from "../large-values.ts";
import type { Memory } from "../memory.ts";
import { ConsumerGroup, sortedByName } from "./consumer-group.ts";
import { NodeCursor, RangeCursor, type StreamEntry } from "./cursor.ts";
import { StreamNode } from "./node.ts";
import { isSoundNode } from "./node-check.ts";
import { ID_BYTES, offsetBy, StreamId, type Unsigned } from "./stream-id.ts";

/** The most text that one entry, or one node, may hold. */
export const MAX_NODE_BYTES = 2 ** 30;
const MAX_INITIAL_NODE_BYTES = 4096;

export interface Trim {
  /** The length to keep, or the lowest ID to keep. */
  readonly threshold: number | StreamId;
  /** Only whole nodes are removed. */
  readonly approximate: boolean;
  /** The most entries to remove. */
  readonly limit: number;
}

/** A log of entries in the order of their IDs, with its consumer groups. A node is one chunk. */
export class Stream implements LargeValue {
  static readonly type = ValueType.stream;
  length = 0;
  /** The highest ID ever given out. */
  lastId = StreamId.MIN;
  /** The ID of the first live entry, or 0-0. */
  firstId = StreamId.MIN;
  /** The highest ID that XDEL has removed. */
  maxDeletedId = StreamId.MIN;
  entriesAdded: Unsigned = 0;
  readonly #memory: Memory;
  readonly #nodes: ChunkList;
  #groups: Map<string, ConsumerGroup> | undefined;

  /** It must be attached to an entry, or released. */
  constructor(memory: Memory, nodes = new ChunkList(memory.chunks)) {
    this.#memory = memory;
    this.#nodes = nodes;
  }

  static open(entry: Entry): Stream {
    return entry.large as Stream;
  }

  /** Stores an empty stream under a key that is known to be absent. */
  static add(db: Database, key: Slice): Stream {
    const stream = new Stream(db.memory);
    db.add(key, ValueType.stream, HANDLE_BYTES).attach(stream);
    return stream;
  }

  /** Adds an entry made of the pairs from `from` on. The ID must be above `lastId`. */
  append(id: StreamId, args: Args, from: number): void {
    const textBytes = textBytesFrom(args, from);
    const neededBytes = StreamNode.bytesFor(args, from, textBytes);
    const last = this.nodeCount === 0 ? undefined : this.#editNode(this.nodeCount - 1);
    if (last !== undefined && this.#hasRoom(last, textBytes)) {
      last.append(id, args, from, neededBytes);
    } else {
      const likelyBytes = Math.min(last?.listpackBytes ?? 0, MAX_INITIAL_NODE_BYTES);
      last?.dropSpareRoom();
      const chunk = this.#nodes.insert(this.nodeCount, neededBytes + likelyBytes);
      StreamNode.format(chunk, id, args, from).append(id, args, from, neededBytes);
    }
    if (++this.length === 1) this.firstId = id;
    this.lastId = id;
    this.entriesAdded = offsetBy(this.entriesAdded, 1);
  }

  /** Both ends are included. */
  range(start = StreamId.MIN, end = StreamId.MAX): RangeCursor {
    return new RangeCursor(this.#nodes, start, end, 1);
  }

  reverseRange(start = StreamId.MIN, end = StreamId.MAX): RangeCursor {
    return new RangeCursor(this.#nodes, end, start, -1);
  }

  find(id: StreamId): StreamEntry | undefined {
    return this.range(id, id).next();
  }

  /** The ID of the last live entry, or 0-0. */
  get topId(): StreamId {
    return this.reverseRange().next()?.id ?? StreamId.MIN;
  }

  /** The ID of the first entry that a node still holds, even a deleted one, or the largest ID. */
  get firstStoredId(): StreamId {
    if (this.nodeCount === 0) return StreamId.MAX;
    const cursor = new NodeCursor(this.node(0));
    return cursor.forward() ? cursor.id : StreamId.MAX;
  }

  delete(id: StreamId): boolean {
    const range = this.range(id, id);
    const offset = range.next()?.offset;
    if (offset === undefined) return false;
    if (this.node(range.nodeIndex).liveCount === 1) this.#nodes.remove(range.nodeIndex);
    else this.#editNode(range.nodeIndex).markDeleted([offset]);
    this.length--;
    if (id.compare(this.maxDeletedId) > 0) this.maxDeletedId = id;
    if (id.compare(this.firstId) === 0) this.findFirstId();
    return true;
  }

  /** Removes the oldest entries, and returns how many. */
  trim({ threshold, approximate, limit }: Trim): number {
    const before = this.length;
    const keptLength = typeof threshold === "number" ? threshold : -1;
    let dropped = 0;
    for (; dropped < this.nodeCount && this.length > keptLength; dropped++) {
      const node = this.node(dropped);
      const remaining = this.length - node.liveCount;
      if (before - remaining > limit) break;
      if (typeof threshold === "number" ? remaining < threshold : reaches(node, threshold)) {
        if (!approximate) this.#trimInside(dropped, threshold);
        break;
      }
      this.length = remaining;
    }
    if (dropped > 0) this.#nodes.remove(0, dropped);
    if (this.length < before) this.findFirstId();
    return before - this.length;
  }

  /** Brings `firstId` up to date. */
  findFirstId(): void {
    this.firstId = this.range().next()?.id ?? StreamId.MIN;
  }

  get nodeCount(): number {
    return this.#nodes.count;
  }

  /** A view, which must not be changed. */
  node(index: number): StreamNode {
    return new StreamNode(this.#nodes.read(index));
  }

  /** For loading: checks a node in full, copies it, and adds to `length`. False if it is corrupt. */
  restoreNode(baseId: StreamId, listpack: Slice): boolean {
    if (!isSoundNode(listpack)) return false;
    if (this.nodeCount > 0 && this.node(this.nodeCount - 1).baseId.compare(baseId) === 0) {
      return false;
    }
    const chunk = this.#nodes.insert(this.nodeCount, ID_BYTES + listpack.length);
    baseId.write(chunk.bytes, chunk.start);
    listpack.copyTo(chunk.bytes, chunk.start + ID_BYTES);
    this.length += new StreamNode(chunk).liveCount;
    return true;
  }

  get groupCount(): number {
    return this.#groups?.size ?? 0;
  }

  /** In the order of their names. */
  get groups(): ConsumerGroup[] {
    return sortedByName(this.#eachGroup());
  }

  group(name: string): ConsumerGroup | undefined {
    return this.#groups?.get(name);
  }

  /** The name must be free. */
  addGroup(name: string, lastId: StreamId, entriesRead: Integer): ConsumerGroup {
    return this.#register(new ConsumerGroup(this.#memory.chunks, name, lastId, entriesRead));
  }

  removeGroup(group: ConsumerGroup): void {
    this.#groups?.delete(group.name);
    group.release(Infinity);
  }

  get byteSize(): number {
    let total = this.#nodes.byteSize;
    for (const group of this.#eachGroup()) total += group.byteSize;
    return total;
  }

  get blockCount(): number {
    let total = this.nodeCount;
    for (const group of this.#eachGroup()) total += group.blockCount;
    return total;
  }

  clone(): Stream {
    const clone = new Stream(this.#memory, this.#nodes.clone());
    clone.length = this.length;
    clone.lastId = this.lastId;
    clone.firstId = this.firstId;
    clone.maxDeletedId = this.maxDeletedId;
    clone.entriesAdded = this.entriesAdded;
    for (const group of this.#eachGroup()) clone.#register(group.clone());
    return clone;
  }

  freeze(): Stream {
    return this.clone();
  }

  release(limit: number): boolean {
    if (!this.#nodes.release(limit)) return false;
    for (const group of this.#eachGroup()) {
      const { blockCount } = group;
      if (limit <= 0 || !group.release(limit)) return false;
      this.#groups?.delete(group.name);
      limit -= blockCount;
    }
    return true;
  }

  #eachGroup(): Iterable<ConsumerGroup> {
    return this.#groups?.values() ?? [];
  }

  #register(group: ConsumerGroup): ConsumerGroup {
    (this.#groups ??= new Map()).set(group.name, group);
    return group;
  }

  #editNode(index: number): StreamNode {
    return new StreamNode(this.#nodes.write(index));
  }

  #hasRoom(node: StreamNode, textBytes: number): boolean {
    const { limits } = this.#memory;
    const maxBytes = Math.min(limits["stream-node-max-bytes"] || Infinity, MAX_NODE_BYTES);
    const maxEntries = limits["stream-node-max-entries"] || Infinity;
    return (
      node.listpackBytes + textBytes < maxBytes && node.liveCount + node.deletedCount < maxEntries
    );
  }

  #trimInside(index: number, threshold: number | StreamId): void {
    const cursor = new NodeCursor(this.node(index));
    const offsets: number[] = [];
    while (cursor.forward()) {
      const isKept =
        typeof threshold === "number"
          ? this.length - offsets.length <= threshold
          : cursor.id.compare(threshold) >= 0;
      if (isKept) break;
      if (!cursor.isDeleted) offsets.push(cursor.offset);
    }
    if (offsets.length > 0) this.#editNode(index).markDeleted(offsets);
    this.length -= offsets.length;
  }
}

export function textBytesFrom(args: Args, from: number): number {
  let total = 0;
  for (let index = from; index < args.count; index++) total += args.at(index).length;
  return total;
}

/** Whether the node's last entry, even a deleted one, is at or past the ID. */
function reaches(node: StreamNode, id: StreamId): boolean {
  const cursor = new NodeCursor(node);
  return cursor.backward() && cursor.id.compare(id) >= 0;
}
