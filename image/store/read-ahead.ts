import type { Args } from "../protocol/args.ts";
import { type Heap, offsetOf, type Ref } from "./heap.ts";
import type { Keyspace } from "./keyspace.ts";
import type { Segment } from "./segment.ts";

/** A smaller keyspace fits in the processor's cache. */
export const READ_AHEAD_MIN_KEYS = 20_000;

const CACHE_LINE_WORDS = 16;

/**
 * Brings keys into the processor's cache before their commands run. Finding a key costs two misses,
 * the second waiting for the first. Here each is made for a whole batch in one short loop, in which
 * the processor waits for all of them at once. It changes nothing, so a wrong guess does no harm.
 */
export class ReadAhead {
  /** What was read. It only keeps those reads from being optimised away. */
  checksum = 0;
  readonly #heap: Heap;
  readonly #segments: Segment[] = [];
  readonly #hashes: number[] = [];
  readonly #refs: Ref[] = [];

  constructor(heap: Heap) {
    this.#heap = heap;
  }

  warm(keyspace: Keyspace, keys: Args): void {
    const segments = this.#segments;
    const hashes = this.#hashes;
    const refs = this.#refs;
    let count = 0;
    let checksum = 0;
    for (let index = 0; index < keys.count; index++) {
      const table = keyspace.tableOf(keys.at(index));
      if (table === undefined) continue;
      hashes[count] = keyspace.hashOf(keys.at(index));
      segments[count] = table.segmentAt(hashes[count++]);
    }
    for (let at = 0; at < count; at++) checksum |= segments[at].homeTag(hashes[at]);
    for (let at = 0; at < count; at++) refs[at] = segments[at].guess(hashes[at]);
    for (let at = 0; at < count; at++) {
      if (refs[at] === 0) continue;
      const { words, blockBytes } = this.#heap.pageOf(refs[at]);
      const first = offsetOf(refs[at]) >> 2;
      checksum |= words[first] | words[first + Math.min((blockBytes >> 2) - 1, CACHE_LINE_WORDS)];
    }
    this.checksum = checksum & 0xff;
  }
}
