import { sum } from "../support.ts";

export const SLOT_COUNT = 16_384;

/** Both ends are included. */
export type Range = readonly [first: number, last: number];

/** Ranges in order, none touching another. */
export type Slots = readonly Range[];

export const ALL_SLOTS: Slots = [[0, SLOT_COUNT - 1]];

export function countSlots(slots: Slots): number {
  return sum(slots.map(([first, last]) => last - first + 1));
}

export function union(...sets: Slots[]): Slots {
  const merged: [number, number][] = [];
  for (const [first, last] of sets.flat().toSorted((a, b) => a[0] - b[0])) {
    const previous = merged.at(-1);
    if (previous && first <= previous[1] + 1) previous[1] = Math.max(previous[1], last);
    else merged.push([first, last]);
  }
  return merged;
}

export function subtract(slots: Slots, taken: Slots): Slots {
  return slots.flatMap(([first, last]) => {
    const left: Range[] = [];
    for (const [from, to] of taken) {
      if (to < first || from > last) continue;
      if (from > first) left.push([first, from - 1]);
      first = to + 1;
    }
    return first <= last ? [...left, [first, last] as const] : left;
  });
}

export function overlap(slots: Slots, others: Slots): number {
  return countSlots(slots) - countSlots(subtract(slots, others));
}

/** The lowest `count` of them. */
export function firstSlots(slots: Slots, count: number): Slots {
  return slots.flatMap(([first, last]) => {
    const size = Math.min(count, last - first + 1);
    count -= size;
    return size > 0 ? [[first, first + size - 1] as const] : [];
  });
}

export function formatSlots(slots: Slots): string {
  return slots.map(([first, last]) => (first === last ? first : `${first}-${last}`)).join(",");
}

/** Reads `0-5460,6000`, with commas or spaces between the ranges. */
export function parseSlots(text: string): Slots {
  const ranges = text.split(/[ ,]/).flatMap((word) => {
    const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(word) ?? [];
    return first === undefined ? [] : [[Number(first), Number(last)] as const];
  });
  return union(ranges);
}
