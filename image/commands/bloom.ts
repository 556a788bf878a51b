import { CommandError, wrongArity } from "../protocol/errors.ts";
import type { Slice } from "../protocol/slice.ts";
import type { Call } from "../server/call.ts";
import { BloomFilter, fingerprintOf } from "../store/sketch/bloom-filter.ts";
import { addItems, createFilter } from "./bloom/filter-writes.ts";
import {
  DEFAULT_SHAPE,
  type InsertOptions,
  insertOptions,
  reserveOptions,
} from "./bloom/shape-options.ts";
import { command } from "./table/command.ts";
import { firstKey } from "./table/key-specs.ts";

const PLAIN_ADD: InsertOptions = { shape: DEFAULT_SHAPE, firstItem: 2 };
const notFound = new CommandError("ERR not found");

export const reserve = command({
  name: "bf.reserve",
  summary: "Creates an empty Bloom filter for a number of items and a false-positive rate.",
  syntax: "key error-rate capacity [EXPANSION factor] [NONSCALING]",
  arity: -4,
  flags: ["write", "denyoom"],
  keys: firstKey("insert"),
  run(call) {
    const { db, args, reply } = call;
    const shape = reserveOptions(args);
    if (db.findForWrite(args.at(1), BloomFilter)) throw new CommandError("ERR item exists");
    createFilter(call, shape);
    reply.ok();
  },
});

export const add = command({
  name: "bf.add",
  summary: "Adds an item to a Bloom filter, and tells whether it was new.",
  syntax: "key item",
  arity: 3,
  flags: ["write", "denyoom"],
  keys: firstKey("insert"),
  run: (call) => replyOutcome(call, insertItems(call, PLAIN_ADD)[0]),
});

export const madd = command({
  name: "bf.madd",
  summary: "Adds items to a Bloom filter, and tells for each whether it was new.",
  syntax: "key item [item ...]",
  arity: -3,
  flags: ["write", "denyoom"],
  keys: firstKey("insert"),
  run: (call) => replyOutcomes(call, insertItems(call, PLAIN_ADD)),
});

export const insert = command({
  name: "bf.insert",
  summary: "Adds items to a Bloom filter, and says how to create it if it is absent.",
  syntax:
    "key [CAPACITY count] [ERROR rate] [EXPANSION factor] [NOCREATE] [NONSCALING] " +
    "ITEMS item [item ...]",
  arity: -4,
  flags: ["write", "denyoom"],
  keys: firstKey("insert"),
  run: (call) => replyOutcomes(call, insertItems(call, insertOptions(call.args))),
});

export const exists = command({
  name: "bf.exists",
  summary: "Tells whether an item may have been added to a Bloom filter.",
  syntax: "key item",
  arity: 3,
  flags: ["readonly", "fast"],
  keys: firstKey("read"),
  run({ db, args, reply }) {
    reply.boolean(mayHold(db.find(args.at(1), BloomFilter), args.at(2)));
  },
});

export const mexists = command({
  name: "bf.mexists",
  summary: "Tells for each item whether it may have been added to a Bloom filter.",
  syntax: "key item [item ...]",
  arity: -3,
  flags: ["readonly"],
  keys: firstKey("read"),
  run({ db, args, reply }) {
    const filter = db.find(args.at(1), BloomFilter);
    reply.array(args.count - 2);
    for (const item of args.rest(2)) reply.boolean(mayHold(filter, item));
  },
});

export const card = command({
  name: "bf.card",
  summary: "Counts the items that a Bloom filter took as new.",
  syntax: "key",
  arity: 2,
  flags: ["readonly", "fast"],
  keys: firstKey("inspect"),
  run({ db, args, reply }) {
    reply.integer(db.find(args.at(1), BloomFilter)?.count ?? 0);
  },
});

export const info = command({
  name: "bf.info",
  summary: "Describes a Bloom filter.",
  syntax: "key [CAPACITY | SIZE | FILTERS | ITEMS | EXPANSION]",
  arity: -2,
  flags: ["readonly", "fast"],
  keys: firstKey("inspect"),
  run({ db, args, reply }) {
    if (args.count > 3) throw wrongArity("bf.info");
    const filter = db.find(args.at(1), BloomFilter);
    if (filter === undefined) throw notFound;
    const facts = factsOf(filter).filter(([option]) => args.count === 2 || args.is(2, option));
    if (facts.length === 0) throw new CommandError("Invalid information value");
    if (args.count === 3 && reply.protocol === 2) return reply.value([facts[0][2]]);
    reply.map(facts.length);
    for (const [, label, value] of facts) {
      reply.status(label);
      reply.value(value);
    }
  },
});

function insertItems(call: Call, { shape, firstItem }: InsertOptions): (boolean | CommandError)[] {
  const { db, args } = call;
  const filter = db.findForWrite(args.at(1), BloomFilter) ?? (shape && createFilter(call, shape));
  if (filter === undefined) throw notFound;
  return addItems(call, filter, args.rest(firstItem));
}

function replyOutcome({ reply }: Call, outcome: boolean | CommandError): void {
  if (outcome instanceof CommandError) reply.error(outcome.message);
  else reply.boolean(outcome);
}

function replyOutcomes(call: Call, outcomes: readonly (boolean | CommandError)[]): void {
  call.reply.array(outcomes.length);
  for (const outcome of outcomes) replyOutcome(call, outcome);
}

function mayHold(filter: BloomFilter | undefined, item: Slice): boolean {
  return filter?.has(fingerprintOf(item)) ?? false;
}

function factsOf(filter: BloomFilter): [option: string, label: string, value: number | null][] {
  return [
    ["capacity", "Capacity", filter.capacity],
    ["size", "Size", filter.value.length],
    ["filters", "Number of filters", filter.layers.length],
    ["items", "Number of items inserted", filter.count],
    ["expansion", "Expansion rate", filter.expansion || null],
  ];
}
