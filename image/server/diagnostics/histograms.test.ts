import { expect, test } from "vitest";
import { Histogram } from "./histograms.ts";

test("a percentile is never below the true one, and at most a few percent above", () => {
  const histogram = new Histogram();
  for (let micros = 1; micros <= 100_000; micros++) histogram.record(micros);
  for (const percent of [0.01, 1, 50, 99, 100]) {
    expect(histogram.percentile(percent)).toBeGreaterThanOrEqual(percent * 1000);
    expect(histogram.percentile(percent)).toBeLessThan(percent * 1040);
  }
});

test("the distribution counts the calls below each power of two", () => {
  const histogram = new Histogram();
  for (const micros of [0.3, 3, 3.5, 1000]) histogram.record(micros);
  expect(histogram.cumulative()).toEqual([
    [1, 1],
    [4, 3],
    [1024, 4],
  ]);
});
