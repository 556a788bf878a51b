import type { SeededRandom } from "../seeded-random.ts";

/** The year 2100, in seconds. Every absolute expiry time that is generated is later, or long past. */
export const FAR_FUTURE = 4_102_444_800;

const KEY_KINDS = ["string", "counter", "list", "hash", "set", "zset", "stream", "hll", "geo"];
/** String commands would corrupt a HyperLogLog, and we notice that sooner than Redis does. */
const MISTAKEN_KINDS = KEY_KINDS.filter((kind) => kind !== "hll");
const KEYS_PER_KIND = 3;

const EDGE_INTEGERS = [
  ...[7, 12, 15, 23, 31, 32, 53].flatMap((bits) => [
    2n ** BigInt(bits),
    -(2n ** BigInt(bits)) - 1n,
  ]),
  2n ** 63n - 1n,
  -(2n ** 63n),
].map(String);
const ODD_TEXTS = [
  "",
  " ",
  "007",
  "-0",
  "+1",
  "1.0",
  "a b",
  "\r\n",
  "\xff\0\x80",
  "*",
  "9".repeat(20),
];
const FLOATS = ["0.1", "-0.25", "3.5", "1e3", "1e-7", "1234567.125", "3.0e15", "inf", "-inf"];

/** Words that are wrong in most places. None is a short lifetime, or a size that would be granted. */
export const JUNK = [
  ...["", " ", "x", "-1", "0", "1.5", "1e400", "nan", "(", "[", "-", "+", "\r\n", "01", "0x10"],
  ...["9223372036854775807", "9223372036854775808", "NX", "COUNT", "LIMIT", "WITHSCORES"],
];

/** What each `$name` of a template stands for. The sets are small, so that commands meet. */
export function vocabulary(random: SeededRandom, keyPrefix: string, mixesTypes: boolean) {
  let streamClock = 1;
  const keyOf = (kind: string) => `${keyPrefix}${kind}:${random.below(KEYS_PER_KIND)}`;
  const anyKey = () => keyOf(random.pick(KEY_KINDS));
  const between = (min: number, max: number) => () => String(random.between(min, max));
  const letters = (length: number) =>
    Array.from({ length }, () => random.pick(["a", "b", "c"])).join("");
  const rarely = (rare: () => string, usual: () => string) => () =>
    random.chance(0.12) ? rare() : usual();
  const edgeInteger = () => random.pick(EDGE_INTEGERS);
  const longText = () => "long".repeat(random.pick([16, 17, 40, 1100])) + letters(1);
  const oddText = () => random.pick([edgeInteger, () => random.pick(ODD_TEXTS), longText])();
  const member = rarely(oddText, () => (random.chance(0.5) ? letters(2) : between(-3, 12)()));
  const score = rarely(() => random.pick(FLOATS), between(-5, 10));
  const recentId = () =>
    `${Math.max(0, streamClock - random.below(random.pick([8, 40, 300])))}` +
    random.pick(["", "-0", "-0", "-1"]);
  const degrees = (limit: number) => ((random.fraction() * 2 - 1) * limit).toFixed(6);

  const words: Record<string, () => string | string[]> = {
    key: anyKey,
    absent: () => `${keyPrefix}absent`,
    scratch: () => keyOf("scratch"),
    pattern: () => keyPrefix + random.pick(["*", "s*", "*:[01]", "?ist:*", "[^h]*:2", "\\set:0"]),
    weights: () => `${keyPrefix}weight:*`,
    weight: () => `${keyPrefix}weight:${random.below(10)}`,
    member,
    value: rarely(oddText, () => letters(random.below(12))),
    unique: () => `item-${random.below(100_000)}`,
    number: between(0, 9),
    integer: rarely(edgeInteger, between(-20, 20)),
    float: rarely(
      () => random.pick(FLOATS),
      () => String(random.between(-40, 40) / 8),
    ),
    index: between(-8, 8),
    count: between(0, 6),
    positive: between(1, 6),
    length: between(0, 30),
    offset: rarely(between(30_000, 40_000), between(0, 40)),
    bit: rarely(between(240_000, 320_000), between(0, 200)),
    bitIndex: between(-70, 70),
    field: () => [
      random.pick(["i1", "u1", "i5", "u8", "i16", "u31", "i32", "u63", "i64"]),
      random.pick(["", "#"]) + random.below(20),
    ],
    operand: rarely(() => random.pick(EDGE_INTEGERS.slice(0, 12)), between(-300, 300)),
    seconds: between(100_000, 200_000),
    millis: between(100_000_000, 200_000_000),
    time: () => String(FAR_FUTURE + random.below(5)),
    timeMs: () => String(FAR_FUTURE * 1000 + random.below(5000)),
    score,
    scoreBound: () => (random.chance(0.3) ? "(" : "") + score(),
    lexBound: rarely(
      () => random.pick(["-", "+"]),
      () => random.pick(["[", "("]) + letters(2),
    ),
    // These never change their type. Ranges of names are undefined where scores differ, a set that
    // is not sorted comes in hash order, and Redis changes the encoding of a sorted set to SORT it.
    plainSet: () => `${keyPrefix}plain-set`,
    plainList: () => `${keyPrefix}plain-list`,
    lexSet: () => `${keyPrefix}lex`,
    twoSets: () => ["2", keyOf("set"), keyOf("set")],
    twoZsets: () => ["2", keyOf("zset"), keyOf(random.pick(["zset", "set"]))],
    newId: () => `${(streamClock += random.below(3))}${random.pick(["", "-1", "-*", "-*"])}`,
    id: rarely(() => random.pick(["0", "0-1"]), recentId),
    idBound: () => (random.chance(0.2) ? "(" : "") + recentId(),
    group: () => random.pick(["readers", "writers"]),
    consumer: () => random.pick(["ann", "bob", "streams"]),
    place: () => `place-${random.below(40)}`,
    position: () => (random.chance(0.7) ? [degrees(2), degrees(2)] : [degrees(180), degrees(85)]),
    extent: () => String(random.pick([0, 50, 150, 300, 2000, 9000, 30_000])),
  };
  for (const kind of KEY_KINDS) {
    words[kind] = () =>
      mixesTypes && random.chance(0.04) ? keyOf(random.pick(MISTAKEN_KINDS)) : keyOf(kind);
  }
  return (name: string) => words[name]();
}
