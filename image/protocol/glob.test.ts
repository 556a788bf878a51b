import { expect, test } from "vitest";
import { globMatchesText } from "./glob.ts";

test.each([
  ["h?llo", "hello", true],
  ["h*llo", "hllo", true],
  ["h*llo", "hello!", false],
  ["*a*b", "aXbXab", true],
  ["h[ae]llo", "hillo", false],
  ["h[^e]llo", "hallo", true],
  ["h[c-a]llo", "hbllo", true],
  ["h\\*llo", "hello", false],
  ["h[\\]]llo", "h]llo", true],
  ["a[bc", "ab", true],
  ["a\\", "a\\", true],
])("%s against %s is %s", (pattern, text, matches) => {
  expect(globMatchesText(pattern, text)).toBe(matches);
});

test("a pattern with many stars finishes, where backtracking never would", () => {
  expect(globMatchesText(`${"a*".repeat(200)}b`, "a".repeat(2000))).toBe(false);
});
