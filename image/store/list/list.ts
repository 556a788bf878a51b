import type { Slice } from "../../protocol/slice.ts";
import type { Chunk } from "../chunk.ts";
import { ChunkList } from "../chunk-list.ts";
import type { Entry } from "../entry.ts";
import { ValueType } from "../entry-layout.ts";
import type { Region } from "../region.ts";
import { LargeList } from "./large-list.ts";
import {
  copyTail,
  countOf,
  framedSize,
  insertElement,
  offsetOf,
  readElement,
  removeCopies,
  removeElements,
  walk,
} from "./node.ts";

/** The size of a node at `list-max-listpack-size -1`. It doubles at each step down to -5. */
const SMALLEST_NODE_BYTES = 4096;
/** The size of a node when that setting counts elements instead. */
const COUNTED_NODE_BYTES = 8192;
/** From this many nodes on, the two at the ends can afford to be made at their full size. */
const ROOMY_NODES = 4;

interface Place {
  readonly node: number;
  /** Within the node. */
  readonly index: number;
}

/**
 * A view of a list key: one node in the entry, or a row of them. An entry with no bytes is an empty
 * list. Indexes must be in range. Slices from it are valid until it next changes.
 */
export class List {
  static readonly type = ValueType.list;
  readonly entry: Entry;
  #large: LargeList | undefined;

  constructor(entry: Entry) {
    this.entry = entry;
    this.#large = entry.large as LargeList | undefined;
  }

  static open(entry: Entry): List {
    return new List(entry);
  }

  get size(): number {
    return this.#large?.size ?? countOf(this.entry);
  }

  get isEmpty(): boolean {
    return this.size === 0;
  }

  get encodingName(): string {
    return "quicklist";
  }

  get nodeCount(): number {
    return this.#large?.nodes.count ?? 1;
  }

  at(position: number): Slice {
    if (this.#large === undefined) return readElement(this.entry, position);
    const { node, index } = this.#locate(position);
    return readElement(this.#large.nodes.read(node), index);
  }

  push(element: Slice): void {
    this.insert(this.size, element);
  }

  insert(position: number, element: Slice): void {
    if (this.#large === undefined && this.#hasRoom(this.entry, element)) {
      return insertElement(this.entry, position, element);
    }
    const large = this.#large ?? this.#enlarge();
    const { node, index } = this.#locate(position);
    const chunk = this.#edit(large, node);
    if (this.#hasRoom(chunk, element)) insertElement(chunk, index, element);
    else this.#insertBeside(large, node, index, element);
    large.size++;
  }

  set(position: number, element: Slice): void {
    this.deleteRange(position, position + 1);
    this.insert(position, element);
  }

  deleteRange(start: number, end: number): void {
    if (start >= end) return;
    const large = this.#large;
    if (large === undefined) return removeElements(this.entry, start, end - start);
    const first = this.#locate(start);
    let { node } = first;
    let left = end - start;
    large.size -= left;
    if (first.index > 0) {
      const chunk = this.#edit(large, node++);
      const count = Math.min(left, countOf(chunk) - first.index);
      removeElements(chunk, first.index, count);
      left -= count;
    }
    let past = node;
    for (; left > 0; past++) {
      const count = countOf(large.nodes.read(past));
      if (left < count) break;
      left -= count;
    }
    if (left > 0) removeElements(this.#edit(large, past), 0, left);
    if (past > node) this.#removeNodes(node, past - node);
  }

  /** Removes up to `limit` copies of an element, the first or the last. Returns how many. */
  deleteCopies(element: Slice, limit: number, last: boolean): number {
    let removed = 0;
    for (let ahead = this.nodeCount; ahead > 0 && removed < limit; ahead--) {
      const node = last ? ahead - 1 : this.nodeCount - ahead;
      const region = this.#large?.nodes.write(node) ?? this.entry;
      removed += removeCopies(region, element, limit - removed, last);
      if (this.#large !== undefined && countOf(region) === 0) this.#removeNodes(node, 1);
    }
    if (this.#large !== undefined) this.#large.size -= removed;
    return removed;
  }

  /** Visits from `start` up to `end`, or the same elements backwards, until `visit` returns false. */
  range(start: number, end: number, backwards: boolean, visit: (element: Slice) => unknown): void {
    if (start >= end) return;
    const first = this.#locate(backwards ? end - 1 : start);
    for (let { node } = first, left = end - start; left > 0; node += backwards ? -1 : 1) {
      const region = this.#read(node);
      const size = countOf(region);
      let edge = backwards ? size : 0;
      if (node === first.node) edge = backwards ? first.index + 1 : first.index;
      const count = Math.min(left, backwards ? edge : size - edge);
      if (!walk(region, offsetOf(region, edge), count, backwards, visit)) return;
      left -= count;
    }
  }

  /** Visits one node and returns the next cursor, or 0 at the end. For a list that stands still. */
  readPart(cursor: number, visit: (element: Slice) => void): number {
    const region = this.#read(cursor);
    walk(region, 0, countOf(region), false, (element) => {
      visit(element);
    });
    return (cursor + 1) % this.nodeCount;
  }

  forEach(visit: (element: Slice) => void): void {
    for (let node = 0; node < this.nodeCount; node++) this.readPart(node, visit);
  }

  #read(node: number): Region {
    return this.#large?.nodes.read(node) ?? this.entry;
  }

  #edit({ nodes }: LargeList, node: number): Chunk {
    const chunk = nodes.write(node);
    const limit = this.entry.memory.limits["list-max-listpack-size"];
    const isEnd = node === 0 || node === nodes.count - 1;
    if (isEnd && nodes.count >= ROOMY_NODES && limit < 0) chunk.roomBytes = nodeBytes(limit);
    return chunk;
  }

  /** Counts from the nearer end. The position after the last element is in the last node. */
  #locate(position: number): Place {
    const large = this.#large;
    if (large === undefined || position === 0) return { node: 0, index: position };
    if (position < large.size / 2) {
      for (let node = 0, index = position; ; node++) {
        const count = countOf(large.nodes.read(node));
        if (index < count) return { node, index };
        index -= count;
      }
    }
    for (let node = large.nodes.count - 1, first = large.size; ; node--) {
      first -= countOf(large.nodes.read(node));
      if (position >= first) return { node, index: position - first };
    }
  }

  #hasRoom(region: Region, element: Slice): boolean {
    const count = countOf(region);
    if (count === 0) return true;
    const { limits, loneElementBytes } = this.entry.memory;
    if (element.length >= loneElementBytes) return false;
    if (count === 1 && readElement(region, 0).length >= loneElementBytes) return false;
    const limit = limits["list-max-listpack-size"];
    const bytes = region.length + framedSize(element.length);
    return bytes <= nodeBytes(limit) && (limit < 0 || count < limit);
  }

  /** Cuts a full node at the index, and puts the element on a side with room or else in between. */
  #insertBeside({ nodes }: LargeList, full: number, index: number, element: Slice): void {
    nodes.write(full).shrinkToFit();
    const count = countOf(nodes.read(full));
    if (index > 0 && index < count) {
      copyTail(nodes.read(full), index, nodes.insert(full + 1, 0));
      removeElements(nodes.write(full), index, count - index);
    }
    const next = index === 0 ? full : full + 1;
    if (next > 0 && this.#hasRoom(nodes.read(next - 1), element)) {
      const previous = nodes.write(next - 1);
      return insertElement(previous, countOf(previous), element);
    }
    const fitsNext = next < nodes.count && this.#hasRoom(nodes.read(next), element);
    insertElement(fitsNext ? nodes.write(next) : nodes.insert(next, 0), 0, element);
  }

  #removeNodes(node: number, count: number): void {
    const { nodes } = this.#large!;
    nodes.remove(node, count);
    if (nodes.count === 0) nodes.insert(0, 0);
  }

  #enlarge(): LargeList {
    const { entry } = this;
    const large = new LargeList(new ChunkList(entry.memory.chunks), countOf(entry));
    copyTail(entry, 0, large.nodes.insert(0, 0));
    entry.attach(large);
    return (this.#large = large);
  }
}

function nodeBytes(limit: number): number {
  return limit >= 0 ? COUNTED_NODE_BYTES : SMALLEST_NODE_BYTES << Math.min(-limit - 1, 4);
}
