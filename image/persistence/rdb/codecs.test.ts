import fc from "fast-check";
import { expect, test } from "vitest";
import { Slice } from "../../protocol/slice.ts";
import { Crc64 } from "./crc64.ts";
import { compress, compressedBound, decompress } from "./lzf.ts";

function compressed(bytes: Buffer) {
  const into = Buffer.alloc(compressedBound(bytes.length));
  const length = compress(new Slice(bytes), into, 0);
  expect(length).toBeLessThanOrEqual(into.length);
  return into.subarray(0, length);
}

const runs = fc
  .array(fc.tuple(fc.uint8Array({ maxLength: 40 }), fc.integer({ min: 1, max: 400 })))
  .map((parts) => Buffer.concat(parts.flatMap(([part, times]) => Array(times).fill(part))));

test("the CRC has Redis's check value, however the input is cut", () => {
  const text = Buffer.from("123456789");
  for (let cut = 0; cut <= text.length; cut++) {
    const digest = new Crc64().update(text, 0, cut).update(text, cut).digest();
    expect(digest.readBigUInt64LE()).toBe(0xe9c6d914c4b8d9can);
  }
});

test("compressed pieces can be joined, and give back the same bytes", () => {
  fc.assert(
    fc.property(runs, runs, (first, second) => {
      const joined = Buffer.concat([compressed(first), compressed(second)]);
      const target = Buffer.alloc(first.length + second.length);
      expect(decompress(new Slice(joined), new Slice(target))).toBe(true);
      expect(target.equals(Buffer.concat([first, second]))).toBe(true);
    }),
  );
});

test("repetitive text shrinks, and always to the same bytes", () => {
  const text = Buffer.from('{"user":"someone","visits":3}'.repeat(100));
  const first = compressed(text);
  expect(first.length).toBeLessThan(text.length / 20);
  expect(compressed(text)).toEqual(first);
});

test("arbitrary input never makes decompression write outside its target", () => {
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 30 }), fc.nat(60), (input, length) => {
      const memory = Buffer.alloc(length + 600, 0xaa);
      decompress(new Slice(Buffer.from(input)), new Slice(memory, 300, 300 + length));
      const outside = Buffer.concat([memory.subarray(0, 300), memory.subarray(300 + length)]);
      expect(outside.every((byte) => byte === 0xaa)).toBe(true);
    }),
    { numRuns: 1000 },
  );
});
