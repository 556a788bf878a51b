import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { z } from "zod";
import { reasons } from "../reconcile/outcome.ts";
import { toOpenApi } from "./crd.ts";
import { generatedFiles } from "./generate.ts";
import { parseQuantity } from "./quantity.ts";

test("the committed CRDs and API reference are what the schemas generate", () => {
  for (const [path, text] of generatedFiles()) {
    expect(readFileSync(path, "utf8"), "run `node operator/api/generate.ts`").toBe(text);
  }
});

test("a schema that Kubernetes could not hold, or could not explain, is refused", () => {
  const union = z.object({ size: z.union([z.string(), z.object({})]).describe("A size.") });
  expect(() => toOpenApi(union)).toThrow('.size: a CRD cannot hold the keyword "anyOf"');
  expect(() => toOpenApi(z.object({ size: z.string() }))).toThrow(".size has no description");
});

test.each([
  ["1Gi", 2 ** 30],
  ["1.5Ki", 1536],
  ["500m", 0.5],
  ["2k", 2000],
  ["1E", 1e18],
  ["1e3", 1000],
  [7, 7],
  ["lots", Number.NaN],
])("the quantity %s is %d", (text, value) => {
  expect(parseQuantity(text)).toBe(value);
});

test("the troubleshooting guide explains every reason that a condition can give", () => {
  const guide = readFileSync(new URL("../../docs/troubleshooting.md", import.meta.url), "utf8");
  expect(reasons.filter((reason) => !guide.includes(`\`${reason}\``))).toEqual([]);
});
