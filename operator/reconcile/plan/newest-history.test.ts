import { expect, test } from "vitest";
import { newestOf } from "./newest-history.ts";

const holder = (ids: string, offset: number) => ({
  state: { history: { ids: ids.split(""), offset }, keys: ids.length },
});

test("the longest copy of one history wins", () => {
  const [short, long] = [holder("a", 10), holder("a", 20)];
  expect(newestOf([short, long])).toBe(long);
});

test("a promoted replica's history beats its old primary's, however far that ran on", () => {
  const [deposed, promoted] = [holder("a", 900), holder("cba", 20)];
  expect(newestOf([deposed, promoted])).toBe(promoted);
});

test("a server that came back empty wins only if all did", () => {
  const [empty, full] = [holder("", 50), holder("a", 0)];
  expect(newestOf([empty, full])).toBe(full);
  expect(newestOf([empty])).toBe(empty);
});
