import { SeededRandom } from "./seeded-random.ts";

type Command = (string | number)[];

interface Caller {
  call(...words: (string | number)[]): Promise<any>;
}

export const FAR_FUTURE_MS = 4_102_444_800_000;
const STREAMS = ["stream", "stream:emptied", "stream:unused"];
const EDGE_TEXTS = [
  "",
  "0",
  "-1",
  "127",
  "-129",
  "32768",
  "2147483648",
  "-9223372036854775808",
  "007",
  "\0\xff\r\n",
];

/** Commands that make small and large values of every type. The large ones have `size` members. */
export function everyType(size: number): Command[] {
  const random = new SeededRandom(size);
  const numbers = Array.from({ length: size }, (_, index) => index);
  const noise = (length: number) => random.bytes(length).toString("latin1");
  const member = (index: number) => `member:${index}:${"x".repeat(index % 90)}`;
  return [
    ...EDGE_TEXTS.map((text, index) => ["SET", `string:${index}`, text]),
    ["SET", 12345, "a key that is a number"],
    ["SET", "string:repeats", "abcdefg".repeat(size * 10)],
    ["SET", "string:noise", noise(size * 60)],
    ["SET", "string:expires", "v", "PXAT", FAR_FUTURE_MS],
    ["PFADD", "hyperloglog", ...numbers],
    ["RPUSH", "list:small", ...EDGE_TEXTS],
    ["RPUSH", "list:large", ...numbers.map(member), noise(size * 4)],
    ["SADD", "set:integers", 1, -40_000, "9223372036854775807"],
    ["SADD", "set:small", ...EDGE_TEXTS],
    ["SADD", "set:large", ...numbers.map(member)],
    ["HSET", "hash:small", ...EDGE_TEXTS],
    ["HSET", "hash:large", ...numbers.flatMap((index) => [member(index), index])],
    ["PEXPIREAT", "hash:large", FAR_FUTURE_MS + 1],
    ["ZADD", "zset:small", "-inf", "a", "0.1", "b", 3, 7, "1e300", "", "inf", "e"],
    ["ZADD", "zset:large", ...numbers.flatMap((index) => [String(index / 7), member(index)])],
    ["ZADD", "zset:large", ...(size > 128 ? ["-0", "negative zero"] : [0, "zero"])],
    ...streams(numbers),
    ["SELECT", 3],
    ["SET", "elsewhere", "v"],
    ["SELECT", 0],
  ];
}

/** They have pending entries that were deleted or trimmed, and consumers with nothing pending. */
function streams(numbers: number[]): Command[] {
  return [
    ...[1, 2, 3, 4].map((sequence) => ["XADD", "stream", `1-${sequence}`, "f", sequence]),
    ...numbers.map((index) => [
      "XADD",
      "stream",
      `${index + 2}-0`,
      `f${index % 3}`,
      "v".repeat(40),
    ]),
    ["XADD", "stream", "18446744073709551615-7", "last", "one"],
    ["XGROUP", "CREATE", "stream", "readers", 0],
    ["XGROUP", "CREATE", "stream", "latecomers", "$"],
    ["XGROUP", "CREATECONSUMER", "stream", "readers", "idle"],
    ["XREADGROUP", "GROUP", "readers", "first", "COUNT", 3, "STREAMS", "stream", ">"],
    ["XREADGROUP", "GROUP", "readers", "second", "STREAMS", "stream", ">"],
    ["XTRIM", "stream", "MINID", "1-2"],
    ["XDEL", "stream", "1-3"],
    ["PEXPIREAT", "stream", FAR_FUTURE_MS + 2],
    ["XADD", "stream:emptied", "5-5", "f", "v"],
    ["XTRIM", "stream:emptied", "MAXLEN", 0],
    ["XGROUP", "CREATE", "stream:unused", "readers", "$", "MKSTREAM"],
  ];
}

/** The digest, and what it leaves out of `everyType`: expiry times and the state of streams. */
export async function fingerprint(client: Caller) {
  const facts: unknown[] = [await client.call("DEBUG", "DIGEST")];
  for (const key of ["string:expires", "hash:large", "stream"]) {
    facts.push(await client.call("PEXPIRETIME", key));
  }
  for (const key of STREAMS) {
    facts.push(withoutIncidentals(await client.call("XINFO", "STREAM", key, "FULL", "COUNT", 0)));
  }
  return facts;
}

/** No command can set when a consumer was last seen, or how entries are split into nodes. */
function withoutIncidentals(reply: unknown): unknown {
  if (!Array.isArray(reply)) return reply;
  return reply.map((item, index) =>
    /^(seen-time|radix-tree-\w+)$/.test(String(reply[index - 1])) ? 0 : withoutIncidentals(item),
  );
}
