import { expect, test } from "vitest";
import { parseSyntax } from "./syntax.ts";

test("a usage line becomes keys, choices and repeated groups", () => {
  expect(parseSyntax("key [NX | XX] score member [score member ...] [label ...]")).toMatchObject([
    { type: "key", flags: [] },
    { type: "oneof", flags: ["optional"], arguments: [{ token: "NX" }, { token: "XX" }] },
    { type: "block", flags: ["multiple"], arguments: [{ name: "score" }, { name: "member" }] },
    { name: "label", flags: ["optional", "multiple"] },
  ]);
});
