import { expect, test } from "vitest";
import { SeededRandom } from "../../../support/seeded-random.ts";
import { type Operation, tokensIn } from "../history.ts";
import { findAnomaly } from "./linearizability.ts";

const spelled = (letters: string) => letters.replace(/./g, "$& ");

function write(letter: string, calledMs: number, returnedMs: number, position: number): Operation {
  return { key: "k", token: spelled(letter), calledMs, returnedMs, outcome: "done", position };
}

function unsure(letter: string, calledMs: number, outcome: "unknown" | "refused"): Operation {
  return { key: "k", token: spelled(letter), calledMs, returnedMs: Infinity, outcome };
}

function read(letters: string, calledMs: number, returnedMs: number): Operation {
  return { key: "k", calledMs, returnedMs, outcome: "done", value: spelled(letters) };
}

test.each<[string, Operation[]]>([
  [
    "overlapping writes in either order",
    [write("a", 0, 5, 2), write("b", 1, 4, 1), read("ba", 6, 7)],
  ],
  ["a read that misses a write in flight", [write("a", 0, 5, 1), read("", 1, 2), read("a", 6, 7)]],
  ["an unanswered write that never lands", [unsure("a", 0, "unknown"), read("", 6, 7)]],
  ["one that lands late", [unsure("a", 0, "unknown"), read("", 1, 2), read("a", 6, 7)]],
])("the checker accepts %s", (_, history) => {
  expect(findAnomaly(history)).toBeUndefined();
});

test.each<[string, Operation[], string]>([
  ["a lost write", [write("a", 0, 1, 1), read("", 2, 3)], "is not at 1"],
  ["a stale read", [write("a", 0, 1, 1), read("", 2, 3), read("a", 4, 5)], "which was over"],
  ["a read from the future", [read("a", 0, 1), write("a", 2, 3, 1), read("a", 4, 5)], "was over"],
  ["a read that is undone", [unsure("a", 0, "unknown"), read("a", 1, 2), read("", 3, 4)], "over"],
  ["swapped writes", [write("a", 0, 1, 2), write("b", 2, 3, 1), read("ba", 4, 5)], "was over"],
  ["a fork", [unsure("a", 0, "unknown"), read("a", 1, 2), read("b", 3, 4)], "disagree"],
  ["a write applied twice", [write("a", 0, 1, 1), read("aa", 2, 3)], "twice"],
  ["a refused write that lands", [unsure("a", 0, "refused"), read("a", 2, 3)], "refused"],
  ["a value from nowhere", [read("a", 0, 1)], "never written"],
])("the checker finds %s", (_, history, words) => {
  expect(findAnomaly(history)).toContain(words);
});

/** The definition itself: some order of the calls respects time, and explains every answer. */
function canBeOrdered(left: readonly Operation[], value = ""): boolean {
  if (left.every(({ outcome }) => outcome !== "done")) return true;
  return left.some((next) => {
    if (next.outcome === "refused" || left.some((it) => it.returnedMs < next.calledMs))
      return false;
    const after = value + (next.token ?? "");
    const fits = next.token ? next.position === tokensIn(after).length : next.value === value;
    const rest = left.filter((it) => it !== next);
    return (fits || next.outcome === "unknown") && canBeOrdered(rest, after);
  });
}

/** A true history, with now and then a wrong answer or a wrong time. */
function randomHistory(random: SeededRandom) {
  let letters = "";
  const history = "abcdef".split("").map((letter, at) => {
    const atMs = random.chance(0.1) ? random.below(6) : at;
    const [calledMs, returnedMs] = [atMs - random.below(3), atMs + random.below(3)];
    if (random.chance(0.4)) {
      return read(random.chance(0.2) ? letters.slice(0, -1) : letters, calledMs, returnedMs);
    }
    const position = letters.length + 1;
    if (random.chance(0.9)) letters += letter;
    if (random.chance(0.7)) return write(letter, calledMs, returnedMs, position);
    return unsure(letter, calledMs, random.chance(0.9) ? "unknown" : "refused");
  });
  return [...history, read(letters, 10, 11)];
}

test("the checker agrees with an exhaustive search on random histories", () => {
  const random = new SeededRandom(1);
  const verdicts = Array.from({ length: 3000 }, () => {
    const history = randomHistory(random);
    const isLinearizable = canBeOrdered(history);
    expect(findAnomaly(history) === undefined, JSON.stringify(history)).toBe(isLinearizable);
    return isLinearizable;
  });
  const accepted = verdicts.filter(Boolean).length;
  expect(Math.min(accepted, verdicts.length - accepted)).toBeGreaterThan(500);
});
