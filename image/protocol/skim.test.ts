import fc from "fast-check";
import { expect, test } from "vitest";
import { Args } from "./args.ts";
import { encodeCommand } from "./resp-writer.ts";
import { skimKeys, skimNext } from "./skim.ts";

const pipeline = Buffer.concat(
  [["GET", "a"], ["PING"], ["SET", "bb", "*1\r\n"]].map(encodeCommand),
);

test("it finds the first argument of each whole command", () => {
  const keys = new Args();
  expect(skimKeys(pipeline, 0, pipeline.length, 32, keys)).toBe(3);
  expect(keys.texts(0)).toEqual(["a", "bb"]);
  expect(keys.rest(0).map((key) => skimNext(key)?.text())).toEqual([undefined, "*1\r\n"]);
});

test("it stays within bytes that are damaged or cut short", () => {
  const place = fc.nat(pipeline.length - 1);
  const property = fc.property(place, fc.nat(255), place, (at, byte, end) => {
    const keys = new Args();
    skimKeys(Buffer.from(pipeline).fill(byte, at, at + 1), 0, end, 32, keys);
    const isInside = (key) => key.start <= key.end && key.end <= end;
    return keys.rest(0).every((key) => isInside(key) && !(skimNext(key)?.end > pipeline.length));
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
