import fc from "fast-check";
import { expect, test } from "vitest";
import { SlotSet } from "./slot-set.ts";

const slot = fc.oneof(fc.nat(40), fc.integer({ min: 16_350, max: 16_383 }));

test("a slot set agrees with a plain set, and survives being spelled out", () => {
  fc.assert(
    fc.property(fc.array(slot, { size: "large" }), fc.array(slot), (added, removed) => {
      const slots = SlotSet.of(added);
      expect(slots.size).toBe(new Set(added).size);
      const rest = slots.without(SlotSet.of(removed));
      slots.deleteAll(removed);
      const expected = [...new Set(added).difference(new Set(removed))].sort((a, b) => a - b);
      expect([[...slots], slots.size, [...rest]]).toEqual([expected, expected.length, expected]);
      expect(SlotSet.parse(slots.toString())!.equals(slots)).toBe(true);
    }),
  );
});

test("a union and a filter of slot sets agree with those of plain sets", () => {
  fc.assert(
    fc.property(fc.array(slot, { size: "large" }), fc.array(slot), (some, others) => {
      const slots = SlotSet.of(some);
      expect(slots.size).toBe(new Set(some).size);
      slots.addAll(SlotSet.of(others));
      const union = [...new Set([...some, ...others])].sort((a, b) => a - b);
      expect([[...slots], slots.size]).toEqual([union, union.length]);
      expect([...slots.filter((each) => each % 3 > 0)]).toEqual(union.filter((each) => each % 3));
    }),
  );
});

test("the lowest slot is the lowest bit, as on Redis's bus", () => {
  expect([...SlotSet.of([0, 9]).bitmap.subarray(0, 2)]).toEqual([1, 2]);
});

test.each(["16384", "5-4", "1-", "-1", "a", "1,2"])("'%s' is not a list of slots", (text) => {
  expect(SlotSet.parse(text)).toBeUndefined();
});
