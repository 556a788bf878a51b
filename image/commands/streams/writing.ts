import type { Args, Argument } from "../../protocol/args.ts";
import { CommandError, noSuchKey, syntaxError, wrongArity } from "../../protocol/errors.ts";
import type { Integer } from "../../protocol/integers.ts";
import { MAX_NODE_BYTES, Stream, textBytesFrom } from "../../store/stream/stream.ts";
import { StreamId, type Unsigned } from "../../store/stream/stream-id.ts";
import { command } from "../table/command.ts";
import { firstKey } from "../table/key-specs.ts";
import { exactId } from "./id-arguments.ts";
import { idText } from "./replies.ts";
import { TrimOptions } from "./trim-options.ts";

const TRIM_SYNTAX = "MAXLEN | MINID [= | ~] threshold [LIMIT count]";

export const xadd = command({
  summary: "Appends an entry to a stream, and can trim the stream's other end.",
  syntax: `key [NOMKSTREAM] [${TRIM_SYNTAX}] * | id field value [field value ...]`,
  arity: -5,
  flags: ["write", "denyoom", "fast"],
  tips: ["nondeterministic_output"],
  keys: firstKey("update"),
  run(call) {
    const { db, args, reply, changes } = call;
    const key = args.at(1);
    const options = new TrimOptions(call, "xadd");
    const { requested, trim } = options;
    const firstField = options.idIndex + 1;
    if (args.count - firstField < 2 || (args.count - firstField) % 2 !== 0)
      throw wrongArity("xadd");
    if (requested instanceof StreamId && requested.isZero) {
      throw new CommandError("ERR The ID specified in XADD must be greater than 0-0");
    }
    const found = db.findForWrite(key, Stream);
    if (found === undefined && !options.createsStream) return reply.null();
    const id = idAfter(found?.lastId ?? StreamId.MIN, requested, call.now);
    if (textBytesFrom(args, firstField) > MAX_NODE_BYTES) {
      throw new CommandError("ERR Elements are too large to be stored");
    }
    const stream = found ?? Stream.add(db, key);
    stream.append(id, args, firstField);
    changes.record("stream", "xadd", key);
    if (trim !== undefined && stream.trim(trim) > 0) changes.notify("stream", "xtrim", key);
    const text = idText(id);
    const parts: Argument[] = args.rest(0);
    if (id !== requested) parts[options.idIndex] = text;
    options.makeExact(parts, stream);
    changes.replicateAsList(parts);
    reply.bulk(text);
  },
});

export const xtrim = command({
  summary: "Removes the oldest entries of a stream.",
  syntax: `key ${TRIM_SYNTAX}`,
  arity: -4,
  flags: ["write"],
  tips: ["nondeterministic_output"],
  keys: firstKey("delete"),
  run(call) {
    const { db, args, reply, changes } = call;
    const options = new TrimOptions(call, "xtrim");
    const stream = db.findForWrite(args.at(1), Stream);
    if (stream === undefined) return reply.integer(0);
    const removed = stream.trim(options.trim!);
    if (removed > 0) {
      const parts: Argument[] = args.rest(0);
      options.makeExact(parts, stream);
      changes.replicateAsList(parts);
      changes.record("stream", "xtrim", args.at(1), removed);
    }
    reply.integer(removed);
  },
});

export const xdel = command({
  summary: "Removes entries from a stream by their IDs.",
  syntax: "key id [id ...]",
  arity: -3,
  flags: ["write", "fast"],
  keys: firstKey("delete"),
  run({ db, args, reply, changes }) {
    const stream = db.findForWrite(args.at(1), Stream);
    if (stream === undefined) return reply.integer(0);
    const ids = args.rest(2).map((text) => exactId(text));
    const removed = ids.filter((id) => stream.delete(id)).length;
    if (removed > 0) changes.record("stream", "xdel", args.at(1), removed);
    reply.integer(removed);
  },
});

export const xsetid = command({
  summary: "Sets the last ID of a stream, and what it remembers of its history.",
  syntax: "key last-id [ENTRIESADDED count] [MAXDELETEDID id]",
  arity: -3,
  flags: ["write", "denyoom", "fast"],
  keys: firstKey("update"),
  run({ db, args, reply, changes }) {
    const id = exactId(args.at(2));
    const { entriesAdded, maxDeletedId } = historyOptions(args, id);
    const stream = db.findForWrite(args.at(1), Stream);
    if (stream === undefined) throw noSuchKey;
    if (id.compare(stream.topId) < 0) throw tooSmall("ID", "target stream top item");
    if (entriesAdded !== undefined && entriesAdded < stream.length) {
      throw tooSmall("entries_added", "target stream length");
    }
    stream.lastId = id;
    if (entriesAdded !== undefined) stream.entriesAdded = entriesAdded;
    if (!maxDeletedId.isZero) stream.maxDeletedId = maxDeletedId;
    changes.notify("stream", "xsetid", args.at(1));
    changes.count();
    reply.ok();
  },
});

function idAfter(
  last: StreamId,
  requested: StreamId | Unsigned | undefined,
  now: number,
): StreamId {
  if (requested === undefined && now > last.ms) return new StreamId(now, 0);
  const next = last.next();
  if (next === undefined) {
    throw new CommandError(
      "ERR The stream has exhausted the last possible ID, unable to add more items",
    );
  }
  if (requested === undefined || requested === next.ms) return next;
  const id = requested instanceof StreamId ? requested : new StreamId(requested, 0);
  if (id.compare(last) > 0) return id;
  throw new CommandError(
    "ERR The ID specified in XADD is equal or smaller than the target stream top item",
  );
}

function historyOptions(
  args: Args,
  lastId: StreamId,
): { entriesAdded: Integer | undefined; maxDeletedId: StreamId } {
  let entriesAdded: Integer | undefined;
  let maxDeletedId = StreamId.MIN;
  for (let at = 3; at < args.count; at += 2) {
    if (at + 1 === args.count) throw syntaxError;
    if (args.is(at, "entriesadded")) {
      entriesAdded = args.int64(at + 1);
      if (entriesAdded < 0) throw new CommandError("ERR entries_added must be positive");
    } else if (args.is(at, "maxdeletedid")) {
      maxDeletedId = exactId(args.at(at + 1));
      if (lastId.compare(maxDeletedId) < 0) throw tooSmall("ID", "provided max_deleted_entry_id");
    } else {
      throw syntaxError;
    }
  }
  return { entriesAdded, maxDeletedId };
}

function tooSmall(given: string, bound: string): CommandError {
  return new CommandError(`ERR The ${given} specified in XSETID is smaller than the ${bound}`);
}
