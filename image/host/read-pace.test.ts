import { performance } from "node:perf_hooks";
import { afterEach, expect, test, vi } from "vitest";
import { ReadPace, SMALL_READ_BYTES } from "./read-pace.ts";

afterEach(() => vi.restoreAllMocks());

test("reads grow while they are cheap, and others get a turn within a millisecond", () => {
  let nowMs = 0;
  vi.spyOn(performance, "now").mockImplementation(() => nowMs);
  const pace = new ReadPace();
  const read = (tookMs) => pace.time(SMALL_READ_BYTES, () => void (nowMs += tookMs));

  expect([read(0.25), read(0.25), read(0.25), read(0.25)]).toEqual([false, true, false, true]);
  expect(pace.readBytes).toBe(4 * SMALL_READ_BYTES);
  expect(read(5)).toBe(true);
  expect(pace.readBytes).toBe(SMALL_READ_BYTES);
});
