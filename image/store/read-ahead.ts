import type { Args } from "../protocol/args.ts";
import { skimNext } from "../protocol/skim.ts";
import type { ChunkId } from "./chunks.ts";
import { Entry } from "./entry.ts";
import { FLAGS, LARGE } from "./entry-layout.ts";
import { offsetOf, type Ref } from "./heap.ts";
import type { Keyspace } from "./keyspace.ts";
import type { LargeValue } from "./large-values.ts";
import { MemberTable } from "./members/member-table.ts";
import type { Memory } from "./memory.ts";
import { CACHE_LINE_BYTES, keepReads } from "./prefetch.ts";
import type { Segment } from "./segment.ts";
import { LargeSortedSet } from "./sorted-set/large-sorted-set.ts";

/** A smaller store fits in the processor's cache. */
const MIN_STORE_BYTES = 2 * 1024 * 1024;

/**
 * Brings keys, and the members of large collections, into the processor's cache before their
 * commands run. Finding one costs a chain of misses, each waiting for the last. Here each link is
 * made for a whole batch in one short loop, in which the processor waits for all of them at once.
 * It changes nothing, so a wrong guess does no harm.
 */
export class ReadAhead {
  readonly #memory: Memory;
  readonly #slots: number[] = [];
  readonly #segments: (Segment | undefined)[] = [];
  readonly #hashes: number[] = [];
  readonly #refs: Ref[] = [];
  readonly #tables: MemberTable[] = [];
  readonly #buckets: number[] = [];
  readonly #chunkIds: ChunkId[] = [];

  constructor(memory: Memory) {
    this.#memory = memory;
  }

  get isNeeded(): boolean {
    return this.#memory.heap.usedBytes >= MIN_STORE_BYTES;
  }

  /** Takes skimmed keys. False if it had nothing to win, as when they are all one list's. */
  warm(keyspace: Keyspace, keys: Args): boolean {
    const { count } = keys;
    const slots = this.#slots;
    const hashes = this.#hashes;
    const segments = this.#segments;
    const refs = this.#refs;
    let checksum = 0;
    let isVaried = false;
    for (let at = 0; at < count; at++) {
      const key = keys.at(at);
      isVaried ||= at > 0 && !key.equals(keys.at(0));
      slots[at] = keyspace.slotOf(key);
      hashes[at] = at === 0 || isVaried ? keyspace.hashOf(key) : hashes[0];
    }
    const { tables } = keyspace;
    for (let at = 0; at < count; at++) segments[at] = tables[slots[at]]?.segmentAt(hashes[at]);
    for (let at = 0; at < count; at++) checksum |= segments[at]?.homeTag(hashes[at]) ?? 0;
    for (let at = 0; at < count; at++) refs[at] = segments[at]?.guess(hashes[at]) ?? 0;
    let flags = 0;
    for (let at = 0; at < count; at++) {
      if (refs[at] === 0) continue;
      // Among thousands of pages, each of the two views is a miss of its own.
      const { bytes, words, blockBytes } = this.#memory.heap.pageOf(refs[at]);
      const start = offsetOf(refs[at]);
      flags |= words[(start >> 2) + FLAGS];
      checksum |= bytes[start + Math.min(blockBytes - 1, CACHE_LINE_BYTES)];
    }
    keepReads(checksum);
    return ((flags & LARGE) !== 0 && this.#warmMembers(keys)) || isVaried;
  }

  #warmMembers(keys: Args): boolean {
    const refs = this.#refs;
    const tables = this.#tables;
    const buckets = this.#buckets;
    let value: LargeValue | undefined;
    let count = 0;
    for (let at = 0; at < keys.count; at++) {
      if (refs[at] === 0) continue;
      if (at === 0 || refs[at] !== refs[at - 1]) {
        value = new Entry(this.#memory, undefined, 0, refs[at]).large;
      }
      const table = value instanceof LargeSortedSet ? value.scores : value;
      if (!(table instanceof MemberTable)) continue;
      const next = skimNext(keys.at(at));
      if (next === undefined) continue;
      tables[count] = table;
      // In ZADD and ZINCRBY, a score comes before the member.
      buckets[count++] = table.bucketFor(table === value ? next : (skimNext(next) ?? next));
    }
    this.#warmBuckets(count);
    return count > 0;
  }

  /** A search of a bucket starts with the slots at its end. */
  #warmBuckets(count: number): void {
    const { chunks } = this.#memory;
    const ids = this.#chunkIds;
    let checksum = 0;
    for (let at = 0; at < count; at++) ids[at] = this.#tables[at].chunkOf(this.#buckets[at]);
    for (let at = 0; at < count; at++) checksum |= chunks.refOf(ids[at]);
    for (let at = 0; at < count; at++) {
      const { bytes, start, length } = chunks.open(ids[at]);
      if (length === 0) continue;
      const last = start + length - 1;
      checksum |= bytes[last] | bytes[Math.max(start, last - CACHE_LINE_BYTES)];
    }
    keepReads(checksum);
  }
}
