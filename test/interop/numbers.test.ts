import { expect, test } from "vitest";
import { formatDouble, parseDoubleText } from "../../image/protocol/floats.ts";
import { startRedis, startShoal } from "../support/processes.ts";
import { SeededRandom } from "../support/seeded-random.ts";

const EDGES =
  "0 -0 .5 5. +1 1e3 1E-3 0x1f 0x1.8p1 inf -Infinity nan 1e400 1e-400 4e-324 1e17 1e21 0.0001 0.00001 1e5000 1_0 1e . 9007199254740993 4503599627370496.5".split(
    " ",
  );

function spellings(random) {
  const generated = Array.from({ length: 2000 }, () =>
    random.pick([
      String((random.fraction() - 0.5) * 10 ** random.between(-25, 25)),
      String(random.below(2 ** 30) / 2 ** random.below(40)),
      (random.below(1e6) / 100).toFixed(2),
    ]),
  );
  return [...EDGES, "", " 1", "1 ", ...generated];
}

test("doubles are read and printed as Redis does", async () => {
  const { client } = await startRedis();
  const texts = spellings(new SeededRandom(1));
  const replies = await client.pipeline(
    texts.flatMap((text) => [
      ["DEL", "z"],
      ["ZINCRBY", "z", text, "member"],
    ]),
  );
  const theirs = texts.map((text, index) => [
    text,
    replies[index * 2 + 1].error ? undefined : replies[index * 2 + 1],
  ]);
  const ours = texts.map((text) => {
    const value = parseDoubleText(text);
    return [text, value === undefined ? undefined : formatDouble(value)];
  });
  expect(ours).toEqual(theirs);
});

test.runIf(process.arch === "x64")("INCRBYFLOAT rounds as Redis's long doubles do", async () => {
  const [shoal, redis] = await Promise.all([startShoal(), startRedis()]);
  const commands = spellings(new SeededRandom(2)).map((text, index) => [
    "INCRBYFLOAT",
    `sum:${index >> 2}`,
    text,
  ]);
  expect(await shoal.client.pipeline(commands)).toEqual(await redis.client.pipeline(commands));
});
