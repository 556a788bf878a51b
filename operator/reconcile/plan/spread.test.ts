import fc from "fast-check";
import { expect, test } from "vitest";
import { sum } from "../../support.ts";
import { type Choice, type Place, planSpread } from "./spread.ts";

/** Each word is a shard, and each letter the zone of one of its pods, the primary's first. */
function shardsIn(words: string[]): Choice<Place>[] {
  return words.map((word) => {
    const [primary, ...others] = word.split("").map((zone) => ({ zone, node: zone }));
    return { primary, others };
  });
}

function settle(shards: Choice<Place>[]) {
  for (let handovers = 0; handovers < 100; handovers++) {
    const next = planSpread(shards);
    if (next === undefined) return shards.map(({ primary }) => primary.zone).join("");
    shards = shards.map(({ primary, others }) =>
      others.includes(next)
        ? { primary: next, others: [primary, ...others.filter((it) => it !== next)] }
        : { primary, others },
    );
  }
  throw new Error("the handovers never end");
}

test("primaries that are already even stay where they are", () => {
  expect(planSpread(shardsIn(["ab", "bc", "ca"]))).toBeUndefined();
  expect(planSpread(shardsIn(["ab", "ab", "ba"]))).toBeUndefined();
});

test("a handover that gains nothing is made if it frees a zone for another", () => {
  expect(settle(shardsIn(["ab", "ab", "bc"]))).toBe("bac");
});

test("spreading always ends, and never crowds a zone more", () => {
  const crowding = (zones: string) =>
    sum(["a", "b", "c", "d"].map((zone) => (zones.split(zone).length - 1) ** 2));
  fc.assert(
    fc.property(fc.array(fc.stringMatching(/^[a-d]{1,3}$/), { maxLength: 12 }), (words) => {
      const before = crowding(words.map(([zone]) => zone).join(""));
      expect(crowding(settle(shardsIn(words)))).toBeLessThanOrEqual(before);
    }),
  );
});
