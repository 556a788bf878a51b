import fc from "fast-check";
import { expect, it } from "vitest";
import { Backlog } from "./backlog.ts";

const PATTERN = Buffer.from(Array.from({ length: 200_000 }, (_, at) => (at * 7) % 251));
const size = fc.oneof(fc.nat(100), fc.nat(150_000), fc.constantFrom(65_535, 65_536, 131_072));
const step = fc.tuple(fc.constantFrom("append", "append", "drop", "truncate"), size);

it("returns what was appended, through any appending, dropping and truncating", () => {
  const property = fc.property(fc.nat(), fc.array(step, { maxLength: 12 }), (origin, steps) => {
    const backlog = new Backlog(origin, 2 ** 20);
    let model = Buffer.alloc(0);
    for (const [index, [action, length]] of steps.entries()) {
      const count = Math.min(length, model.length);
      if (action === "append") {
        backlog.append(PATTERN, index, index + length);
        model = Buffer.concat([model, PATTERN.subarray(index, index + length)]);
      } else if (action === "drop") {
        backlog.dropBefore(backlog.start + count);
        model = model.subarray(count);
      } else {
        backlog.truncate(backlog.end - count);
        model = model.subarray(0, model.length - count);
      }
    }
    const pieces = [];
    for (let at = backlog.start; at < backlog.end; at += pieces.at(-1)!.length) {
      pieces.push(backlog.read(at, backlog.end).view());
    }
    expect(Buffer.concat(pieces).equals(model)).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
