import type { Reply, ReplyValue } from "../../protocol/reply.ts";
import type { Command } from "../table/build.ts";
import { CATEGORIES } from "../table/categories.ts";
import { type Flag, FLAGS } from "../table/command.ts";
import type { KeyFlag, KeySpec } from "../table/key-specs.ts";
import { type ArgumentDoc, parseSyntax } from "./syntax.ts";

const INTERNAL_FLAGS = new Set<Flag>([
  "may_replicate",
  "sentinel",
  "only_sentinel",
  "protected",
  "touches_arbitrary_keys",
]);
const KEY_FLAGS: readonly KeyFlag[] = [
  "RO",
  "RW",
  "OW",
  "RM",
  "access",
  "update",
  "insert",
  "delete",
  "not_key",
  "incomplete",
  "variable_flags",
];
const UNKNOWN = { type: "unknown", spec: {} };

/** One element of COMMAND INFO. */
export function writeInfo(reply: Reply, command: Command): void {
  const { first, last, step, isComplete } = keyRange(command.keySpecs);
  const flags = FLAGS.filter((flag) => command.is[flag] && !INTERNAL_FLAGS.has(flag));
  const tips = command.definition.tips ?? [];
  reply.array(10);
  reply.text(command.name);
  reply.integer(command.arity);
  writeStatuses(reply, isComplete ? flags : [...flags, "movablekeys"]);
  for (const position of [first, last, step]) reply.integer(position);
  writeStatuses(
    reply,
    CATEGORIES.filter((name) => command.categories.has(name)).map((name) => `@${name}`),
  );
  reply.set(tips.length);
  for (const tip of tips) reply.text(tip);
  reply.set(command.keySpecs.length);
  for (const spec of command.keySpecs) writeKeySpec(reply, spec);
  if (command.subcommands === undefined) return reply.set(0);
  reply.array(command.subcommands.size);
  for (const child of command.subcommands.values()) writeInfo(reply, child);
}

export function writeDocs(reply: Reply, commands: readonly Command[]): void {
  reply.map(commands.length);
  for (const { name, definition, group, subcommands } of commands) {
    const docs = parseSyntax(definition.syntax ?? "");
    reply.text(name);
    reply.map(2 + Number(docs.length > 0) + Number(subcommands !== undefined));
    for (const text of ["summary", definition.summary, "group", group]) reply.text(text);
    if (docs.length > 0) writeArguments(reply, docs);
    if (subcommands === undefined) continue;
    reply.text("subcommands");
    writeDocs(reply, [...subcommands.values()]);
  }
}

export function writeKeyFlags(reply: Reply, flags: readonly KeyFlag[]): void {
  writeStatuses(
    reply,
    KEY_FLAGS.filter((flag) => flags.includes(flag)),
  );
}

function writeArguments(reply: Reply, docs: readonly ArgumentDoc[]): void {
  reply.text("arguments");
  reply.array(docs.length);
  for (const { flags, arguments: inner, ...fields } of docs) {
    reply.map(Object.keys(fields).length + Number(flags.length > 0) + Number(inner !== undefined));
    for (const text of Object.entries(fields).flat()) reply.text(text);
    if (flags.length > 0) {
      reply.text("flags");
      writeStatuses(reply, flags);
    }
    if (inner !== undefined) writeArguments(reply, inner);
  }
}

function writeStatuses(reply: Reply, words: readonly string[]): void {
  reply.set(words.length);
  for (const word of words) reply.status(word);
}

function writeKeySpec(reply: Reply, { flags, begin, find }: KeySpec): void {
  reply.map(3);
  reply.text("flags");
  writeKeyFlags(reply, flags);
  reply.text("begin_search");
  reply.value(describeBegin(begin));
  reply.text("find_keys");
  reply.value(describeFind(find));
}

function describeBegin(begin: KeySpec["begin"]): ReplyValue {
  if (begin === undefined) return UNKNOWN;
  if ("index" in begin) return { type: "index", spec: { index: begin.index } };
  return { type: "keyword", spec: { keyword: begin.keyword.toUpperCase(), startfrom: begin.from } };
}

function describeFind(find: KeySpec["find"]): ReplyValue {
  if (find === undefined) return UNKNOWN;
  if (find === "counted")
    return { type: "keynum", spec: { keynumidx: 0, firstkey: 1, keystep: 1 } };
  return { type: "range", spec: { lastkey: find.last, keystep: find.step, limit: find.limit } };
}

/** The single range by which older clients find keys, and whether it finds them all. */
function keyRange(specs: readonly KeySpec[]): {
  first: number;
  last: number;
  step: number;
  isComplete: boolean;
} {
  const range = { first: 0, last: 0, step: 0, isComplete: true };
  for (const { begin, find, flags } of specs) {
    const isFixed = begin !== undefined && "index" in begin && typeof find === "object";
    if (!isFixed || (range.first > 0 && (begin.index !== range.last + 1 || find.step !== 1))) {
      range.isComplete = false;
      continue;
    }
    range.first ||= begin.index;
    range.last = find.last < 0 ? find.last : begin.index + find.last;
    range.step = find.step;
    if (flags.includes("incomplete")) range.isComplete = false;
  }
  return range;
}
