import type { Slice } from "../../protocol/slice.ts";
import { SetValue } from "../../store/set/set-value.ts";
import type { SortedSet } from "../../store/sorted-set/sorted-set.ts";

/** One input of a union, intersection or difference. The members of a plain set score 1. */
export class Source {
  readonly members: SortedSet | SetValue | undefined;
  readonly size: number;
  weight = 1;

  constructor(members: SortedSet | SetValue | undefined) {
    this.members = members;
    this.size = members?.size ?? 0;
  }

  score(member: Slice): number | undefined {
    const { members } = this;
    if (members instanceof SetValue) return members.has(member) ? this.weight : undefined;
    const score = members?.score(member);
    return score === undefined ? undefined : score * this.weight;
  }

  forEach(visit: (member: Slice, score: number) => void): void {
    const { members, weight } = this;
    if (members instanceof SetValue) members.forEach((member) => visit(member, weight));
    else members?.forEach((member, score) => visit(member, zeroIfNaN(score * weight)));
  }
}

export type Aggregate = (total: number, score: number) => number;
export type Operation = (sources: readonly Source[], result: SortedSet, join: Aggregate) => void;

export const sum: Aggregate = (total, score) => zeroIfNaN(total + score);

export const AGGREGATES = new Map<string, Aggregate>([
  ["sum", sum],
  ["min", (total, score) => (score < total ? score : total)],
  ["max", (total, score) => (score > total ? score : total)],
]);

/** It is also the order in which Redis adds scores up, which decides how a sum is rounded. */
export function smallestFirst(sources: readonly Source[]): Source[] {
  return sources.toSorted((left, right) => left.size - right.size);
}

export function unite(sources: readonly Source[], result: SortedSet, join: Aggregate): void {
  for (const source of smallestFirst(sources)) {
    result.reserve(source.size);
    source.forEach((member, score) => {
      const total = result.score(member);
      // To `set`, 0 and -0 are the same score, and it would keep the old one.
      if (total === 0) result.delete(member);
      result.set(member, total === undefined ? score : join(total, score));
    });
  }
}

export function intersect(sources: readonly Source[], result: SortedSet, join: Aggregate): void {
  const [smallest, ...others] = smallestFirst(sources);
  smallest.forEach((member, total) => {
    for (const source of others) {
      const score = source.score(member);
      if (score === undefined) return;
      total = join(total, score);
    }
    result.set(member, total);
  });
}

export function subtract([first, ...others]: readonly Source[], result: SortedSet): void {
  // A source smaller than the first is cheaper to walk once than to ask about every member.
  const asked = others.filter(({ size }) => size >= first.size);
  first.forEach((member, score) => {
    if (asked.every((source) => source.score(member) === undefined)) result.set(member, score);
  });
  for (const source of others) {
    if (source.size < first.size) source.forEach((member) => result.delete(member));
  }
}

/** Infinity times zero, and the sum of opposite infinities, count as zero. */
function zeroIfNaN(score: number): number {
  return Number.isNaN(score) ? 0 : score;
}
