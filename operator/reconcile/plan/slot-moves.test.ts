import fc from "fast-check";
import { expect, test } from "vitest";
import {
  ALL_SLOTS,
  countSlots,
  firstSlots,
  overlap,
  SLOT_COUNT,
  subtract,
  union,
} from "../../nodes/slots.ts";
import { sum, upTo } from "../../support.ts";
import { type Holding, type Move, planSlotMoves } from "./slot-moves.ts";

const shardCounts = fc.integer({ min: 1, max: 24 });

/** Any way to cut the slots up among up to 16 shards, with some pieces left unowned. */
const layouts = fc
  .uniqueArray(fc.tuple(fc.nat(SLOT_COUNT - 1), fc.integer({ min: -1, max: 15 })), {
    selector: ([first]) => first,
    maxLength: 40,
  })
  .map((cuts) => {
    cuts.sort(([a], [b]) => a - b);
    return upTo(16).map((index) => ({
      index,
      slots: union(
        cuts.flatMap(([first, owner], at) =>
          owner === index ? [[first, (cuts[at + 1]?.[0] ?? SLOT_COUNT) - 1] as const] : [],
        ),
      ),
    }));
  });

function carryOut(holdings: readonly Holding[], moves: readonly Move[]): Holding[] {
  const held = new Map(holdings.map(({ index, slots }) => [index, slots]));
  for (const { from, to, slots } of moves) {
    const source =
      from === undefined ? subtract(ALL_SLOTS, union(...held.values())) : held.get(from)!;
    expect(overlap(slots, source)).toBe(countSlots(slots));
    if (from !== undefined) held.set(from, subtract(source, slots));
    held.set(to, union(held.get(to) ?? [], slots));
  }
  return [...held].map(([index, slots]) => ({ index, slots }));
}

const moved = (moves: readonly Move[]) => sum(moves.map(({ slots }) => countSlots(slots)));
const rangesIn = (holdings: readonly Holding[]) => sum(holdings.map(({ slots }) => slots.length));
const resize = (holdings: Holding[], count: number) =>
  carryOut(holdings, planSlotMoves(holdings, count));

test("a plan leaves every slot with one of the wanted shards, evenly, and nothing more to do", () => {
  fc.assert(
    fc.property(layouts, shardCounts, (before, count) => {
      const after = resize(before, count).filter(({ slots }) => slots.length > 0);
      const sizes = after.map(({ slots }) => countSlots(slots));
      expect(new Set(after.map(({ index }) => index))).toEqual(new Set(upTo(count)));
      expect([union(...after.map(({ slots }) => slots)), sum(sizes)]).toEqual([
        ALL_SLOTS,
        SLOT_COUNT,
      ]);
      expect(Math.max(...sizes) - Math.min(...sizes)).toBeLessThanOrEqual(1);
      expect(planSlotMoves(after, count)).toEqual([]);
    }),
  );
});

test("no plan could move fewer slots", () => {
  fc.assert(
    fc.property(layouts, shardCounts, (before, count) => {
      const share = Math.floor(SLOT_COUNT / count);
      const sizes = before
        .filter(({ index }) => index < count)
        .map(({ slots }) => countSlots(slots));
      const odd = Math.min(SLOT_COUNT % count, sizes.filter((size) => size > share).length);
      const canStay = sum(sizes.map((size) => Math.min(size, share))) + odd;
      expect(moved(planSlotMoves(before, count))).toBe(SLOT_COUNT - canStay);
    }),
  );
});

test("planning again after any part of a plan costs exactly its rest", () => {
  fc.assert(
    fc.property(layouts, shardCounts, fc.infiniteStream(fc.nat(3000)), (before, count, sizes) => {
      const plan = planSlotMoves(before, count);
      const part = plan.map((move) => ({
        ...move,
        slots: firstSlots(move.slots, sizes.next().value),
      }));
      expect(moved(planSlotMoves(carryOut(before, part), count))).toBe(moved(plan) - moved(part));
    }),
  );
});

test("a resize adds at most one range for each shard involved", () => {
  fc.assert(
    fc.property(fc.array(shardCounts, { maxLength: 8 }), (counts) => {
      let holdings = resize([], 3);
      for (const count of counts) {
        const involved = Math.max(count, holdings.filter(({ slots }) => slots.length > 0).length);
        const limit = rangesIn(holdings) + involved;
        holdings = resize(holdings, count);
        expect(rangesIn(holdings)).toBeLessThanOrEqual(limit);
      }
    }),
  );
});

test("a new cluster gets one range a shard, and has that again after growing and shrinking back", () => {
  const three = resize([], 3);
  expect(rangesIn(three)).toBe(3);
  expect(rangesIn(resize(resize(three, 4), 3))).toBe(3);
  expect(rangesIn(resize([], 500))).toBe(500);
});
