import { expect, test } from "vitest";
import { newestOf } from "./newest-history.ts";

const holder = (id: string, offset: number, parentId = "", keys = 1) => ({
  state: { history: { id, offset, parentId }, keys, startedEmpty: keys === 0 },
});

test("the longest copy of one history wins", () => {
  const [short, long] = [holder("a", 10), holder("a", 20)];
  expect(newestOf([short, long])).toBe(long);
});

test("a promoted replica's history beats its old primary's, however far that ran on", () => {
  const [deposed, promoted] = [holder("a", 900), holder("b", 20, "a")];
  expect(newestOf([deposed, promoted])).toBe(promoted);
});

test("a server that came back empty wins only if all did", () => {
  const [empty, full] = [holder("b", 50, "", 0), holder("a", 0)];
  expect(newestOf([empty, full])).toBe(full);
  expect(newestOf([empty])).toBe(empty);
});
