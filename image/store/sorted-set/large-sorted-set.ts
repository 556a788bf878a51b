import type { Slice } from "../../protocol/slice.ts";
import { ChunkList } from "../chunk-list.ts";
import type { LargeValue } from "../large-values.ts";
import { MemberTable } from "../members/member-table.ts";
import type { Memory } from "../memory.ts";
import { encodeScore, scoreEndingAt, scoreOf } from "./leaf.ts";
import { ScoreOrder } from "./score-order.ts";

/**
 * Holds each member twice: in a table for its score, and in order for its rank. Neither refers to
 * the other, so any chunk can be moved, or copied for a snapshot, by itself.
 */
export class LargeSortedSet implements LargeValue {
  readonly scores: MemberTable;
  readonly order: ScoreOrder;

  private constructor(scores: MemberTable, order: ScoreOrder) {
    this.scores = scores;
    this.order = order;
  }

  static create(memory: Memory): LargeSortedSet {
    const order = new ScoreOrder(new ChunkList(memory.chunks));
    return new LargeSortedSet(MemberTable.create(memory), order);
  }

  /** The leaves hold the same records as the table. */
  get byteSize(): number {
    return this.scores.byteSize * 2;
  }

  get blockCount(): number {
    return this.scores.blockCount + this.order.leaves.count;
  }

  score(member: Slice): number | undefined {
    const value = this.scores.get(member);
    return value === undefined ? undefined : scoreEndingAt(value.bytes, value.end);
  }

  set(member: Slice, score: number): number | undefined {
    const located = this.scores.locate(member);
    const before = located.atEnd ? undefined : scoreOf(located);
    if (before === score) return before;
    this.scores.put(located, member, encodeScore(score));
    if (before !== undefined) this.order.delete(member, before);
    this.order.insert(member, score);
    return before;
  }

  delete(member: Slice): boolean {
    const located = this.scores.locate(member);
    if (!located.atEnd) this.order.delete(member, scoreOf(located));
    return this.scores.remove(located);
  }

  deleteRange(start: number, end: number): void {
    const { scores, order } = this;
    order.range(start, end, false, (member) => scores.remove(scores.locate(member)));
    order.deleteRange(start, end);
  }

  clone(): LargeSortedSet {
    return new LargeSortedSet(this.scores.clone(), this.order.clone());
  }

  freeze(): LargeSortedSet {
    return this.clone();
  }

  release(limit: number): boolean {
    return this.scores.release(limit) && this.order.leaves.release(limit);
  }
}
