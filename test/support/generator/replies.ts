import { FAR_FUTURE } from "./vocabulary.ts";

/** Takes out of a reply, as `Wire` parses it, what two correct servers need not agree on. */
type Blur = (reply: any) => unknown;

const sorted: Blur = (reply) => within(reply, (items) => items.map(show).sort());
const sortedPairs: Blur = (reply) =>
  within(reply, (items) =>
    items.flatMap((item, at) => (at % 2 ? [] : [show([item, items[at + 1]])])).sort(),
  );
const sizeOnly: Blur = (reply) =>
  typeof reply === "string" ? "one" : within(reply, (items) => [items.length]);
const signOnly: Blur = (reply) => (reply > 0 ? "positive" : reply);
/** A lifetime ends at a time that depends on when it was given. */
const farTimesOnly =
  (unitsPerSecond: number): Blur =>
  (reply) =>
    reply > 0 && reply < FAR_FUTURE * unitsPerSecond ? "near" : reply;
const withoutIdleTimes: Blur = (reply) =>
  within(reply, (items) =>
    items.map((item) =>
      item?.length === 4 && typeof item[2] === "number" ? item.toSpliced(2, 1) : item,
    ),
  );

const BLURS: Record<string, Blur> = {
  KEYS: sorted,
  HKEYS: sorted,
  HVALS: sorted,
  HGETALL: sortedPairs,
  SMEMBERS: sorted,
  SINTER: sorted,
  SUNION: sorted,
  SDIFF: sorted,
  HRANDFIELD: sizeOnly,
  SRANDMEMBER: sizeOnly,
  ZRANDMEMBER: sizeOnly,
  TTL: signOnly,
  PTTL: signOnly,
  EXPIRETIME: farTimesOnly(1),
  PEXPIRETIME: farTimesOnly(1000),
  // Redis tells these two apart by the command that wrote the string, and we by its text.
  OBJECT: (reply) => (reply === "embstr" ? "int" : reply),
  XPENDING: withoutIdleTimes,
  XINFO: withoutStreamInternals,
};

export function hasExactReply([name]: readonly string[]) {
  return !(name in BLURS);
}

/** What must be equal: the reply's very bytes, unless it depends on time, chance or hash order. */
export function comparable([name]: readonly string[], reply: unknown, raw: string) {
  return name in BLURS && !raw.startsWith("-") ? `${raw[0]} ${show(BLURS[name](reply))}` : raw;
}

function withoutStreamInternals(reply: any): unknown {
  if (typeof reply === "number" && reply > 1e12) return "time";
  return within(reply, (items) =>
    items.map((item, at) =>
      ["radix-tree-nodes", "idle"].includes(items[at - 1]) ? "any" : withoutStreamInternals(item),
    ),
  );
}

/** Changes the items of an array, a set or a map, and leaves any other reply as it is. */
function within(reply: any, change: (items: any[]) => unknown[]) {
  if (Array.isArray(reply)) return change(reply);
  if (reply?.set) return { set: change(reply.set) };
  return reply?.map ? { map: change(reply.map) } : reply;
}

function show(value: unknown) {
  return JSON.stringify(value, (_, item) => (typeof item === "bigint" ? `${item}n` : item));
}
