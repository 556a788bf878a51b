import type { Args } from "../../protocol/args.ts";
import { CommandError } from "../../protocol/errors.ts";
import type { Integer } from "../../protocol/integers.ts";
import type { Call } from "../../server/call.ts";
import { type ConsumerGroup, UNKNOWN_COUNT } from "../../store/stream/consumer-group.ts";
import { Stream } from "../../store/stream/stream.ts";
import { StreamId } from "../../store/stream/stream-id.ts";
import { command } from "../table/command.ts";
import { keyAt } from "../table/key-specs.ts";
import { exactId, idOrExtreme } from "./id-arguments.ts";
import { misusedSubcommand, namedGroup } from "./subcommands.ts";

const keyIsMissing = new CommandError(
  "ERR The XGROUP subcommand requires the key to exist. Note that for CREATE you may want to use " +
    "the MKSTREAM option to create an empty stream automatically.",
);

const create = command({
  summary: "Creates a group that delivers the entries after an ID.",
  syntax: "key group id | $ [MKSTREAM] [ENTRIESREAD count]",
  arity: -5,
  flags: ["write", "denyoom"],
  keys: keyAt(2, "insert"),
  run(call) {
    const { db, args, reply, changes } = call;
    const { entriesRead, createsStream } = positionOptions(args);
    const found = createsStream ? db.findForWrite(args.at(2), Stream) : existingStream(call);
    if (args.count > 8) throw misusedSubcommand(args);
    const id = args.is(4, "$") ? (found?.lastId ?? StreamId.MIN) : exactId(args.at(4));
    if (found?.group(args.text(3)) !== undefined) {
      throw new CommandError("BUSYGROUP Consumer Group name already exists");
    }
    (found ?? Stream.add(db, args.at(2))).addGroup(args.text(3), id, entriesRead);
    if (found === undefined) changes.touch(args.at(2));
    recordGroupChange(call, "xgroup-create");
    reply.ok();
  },
});

const setid = command({
  summary: "Moves a group to another place in the stream.",
  syntax: "key group id | $ [ENTRIESREAD count]",
  arity: -5,
  flags: ["write"],
  keys: keyAt(2, "update"),
  run(call) {
    const { args, reply } = call;
    const { entriesRead } = positionOptions(args);
    const stream = existingStream(call);
    const group = namedGroup(args, stream);
    if (args.count > 7) throw misusedSubcommand(args);
    group.lastId = args.is(4, "$") ? stream.lastId : idOrExtreme(args.at(4));
    group.entriesRead = entriesRead;
    recordGroupChange(call, "xgroup-setid");
    reply.ok();
  },
});

const destroy = command({
  summary: "Removes a group, with its consumers and its pending entries.",
  syntax: "key group",
  arity: 4,
  flags: ["write"],
  keys: keyAt(2, "delete"),
  run(call) {
    const { db, args, reply, server } = call;
    const stream = existingStream(call);
    const group = stream.group(args.text(3));
    if (group === undefined) return reply.integer(0);
    stream.removeGroup(group);
    recordGroupChange(call, "xgroup-destroy");
    server.blocking.signal(db, args.at(2));
    reply.integer(1);
  },
});

const createconsumer = command({
  summary: "Adds a consumer to a group.",
  syntax: "key group consumer",
  arity: 5,
  flags: ["write", "denyoom"],
  keys: keyAt(2, "insert"),
  run(call) {
    const { args, reply } = call;
    const group = existingGroup(call);
    if (group.consumer(args.text(4)) !== undefined) return reply.integer(0);
    group.addConsumer(args.text(4), call.now);
    recordGroupChange(call, "xgroup-createconsumer");
    reply.integer(1);
  },
});

const delconsumer = command({
  summary: "Removes a consumer, and returns how many pending entries went with it.",
  syntax: "key group consumer",
  arity: 5,
  flags: ["write"],
  keys: keyAt(2, "delete"),
  run(call) {
    const { args, reply } = call;
    const group = existingGroup(call);
    const consumer = group.consumer(args.text(4));
    if (consumer === undefined) return reply.integer(0);
    const { pendingCount } = consumer;
    group.removeConsumer(consumer);
    recordGroupChange(call, "xgroup-delconsumer");
    reply.integer(pendingCount);
  },
});

export const xgroup = command({
  summary: "Manages the consumer groups of a stream.",
  arity: -2,
  subcommands: { create, setid, destroy, createconsumer, delconsumer },
});

function positionOptions(args: Args): { entriesRead: Integer; createsStream: boolean } {
  let entriesRead: Integer = UNKNOWN_COUNT;
  let createsStream = false;
  for (let at = 5; at < args.count; at++) {
    if (args.is(at, "mkstream") && args.is(1, "create")) {
      createsStream = true;
    } else if (args.is(at, "entriesread") && at + 1 < args.count) {
      entriesRead = args.int64(++at);
      if (entriesRead < UNKNOWN_COUNT) {
        throw new CommandError("ERR value for ENTRIESREAD must be positive or -1");
      }
    } else {
      throw misusedSubcommand(args);
    }
  }
  return { entriesRead, createsStream };
}

function existingStream({ db, args }: Call): Stream {
  const stream = db.findForWrite(args.at(2), Stream);
  if (stream === undefined) throw keyIsMissing;
  return stream;
}

function existingGroup(call: Call): ConsumerGroup {
  return namedGroup(call.args, existingStream(call));
}

/** The entries are as they were, so a WATCH on the key holds. */
function recordGroupChange({ args, changes }: Call, event: string): void {
  changes.notify("stream", event, args.at(2));
  changes.count();
}
