import { dumpPayload } from "../../persistence/dump.ts";
import { CommandError, noSuchKey } from "../../protocol/errors.ts";
import { parseSize } from "../../protocol/sizes.ts";
import type { Entry } from "../../store/entry.ts";
import { List } from "../../store/list/list.ts";
import { encodingNameOf } from "../support/encoding-name.ts";
import type { DebugActions } from "./action.ts";
import { Digest, digestOfStore } from "./digest.ts";

/** The type before a dumped value, and the version and checksum after it. */
const DUMP_FRAME_BYTES = 11;
const DEFAULT_LONE_ELEMENT_BYTES = 2 ** 30;
const MAX_LONE_ELEMENT_BYTES = 2 ** 32 - 2 ** 20;
const badThreshold = new CommandError(
  "ERR argument must be a memory value bigger than 1 and smaller than 4gb",
);

// These look keys up in the keyspace itself, so they also see those whose time has passed.
export const dataActions: DebugActions = {
  digest: {
    summary: "Returns a fingerprint of all the data, equal to the one that Redis would give.",
    arity: 2,
    run: ({ reply, server }) => reply.status(String(digestOfStore(server.store))),
  },
  "digest-value": {
    summary: "Returns a fingerprint of the value at each key.",
    syntax: "[key ...]",
    arity: -2,
    run({ db, args, reply }) {
      reply.array(args.count - 2);
      for (const key of args.rest(2)) {
        const entry = db.keyspace.find(key);
        reply.status(String(entry === undefined ? new Digest() : new Digest().appendValue(entry)));
      }
    },
  },
  object: {
    summary: "Describes how a value is kept.",
    syntax: "key",
    arity: 3,
    run({ db, args, reply, server }) {
      const entry = db.keyspace.find(args.at(2));
      if (entry === undefined) throw noSuchKey;
      const payload = dumpPayload(entry, server.settings.rdbcompression);
      const facts = {
        at: `0x${(entry.ref >>> 0).toString(16)}`,
        refcount: 1,
        encoding: encodingNameOf(entry),
        serializedlength: payload.length - DUMP_FRAME_BYTES,
        lru: entry.stamp,
        lru_seconds_idle: db.memory.access.idleSeconds(entry.stamp),
        ...(entry.type === List.type ? listFacts(entry) : {}),
      };
      const words = Object.entries(facts).map(([name, value]) => `${name}:${value}`);
      reply.status(`Value ${words.join(" ")}`);
    },
  },
  "quicklist-packed-threshold": {
    summary: "Sets the size from which a list element gets a node to itself. 0 resets it.",
    syntax: "size",
    arity: 3,
    run({ db, args, reply }) {
      const size = parseSize(args.text(2));
      if (size === undefined || size > MAX_LONE_ELEMENT_BYTES) throw badThreshold;
      db.memory.loneElementBytes = Number(size) || DEFAULT_LONE_ELEMENT_BYTES;
      reply.ok();
    },
  },
};

function listFacts(entry: Entry): Record<string, number | string> {
  const { size, nodeCount } = List.open(entry);
  return {
    ql_nodes: nodeCount,
    ql_avg_node: (size / nodeCount).toFixed(2),
    ql_listpack_max: entry.memory.limits["list-max-listpack-size"],
    ql_compressed: 0,
    ql_uncompressed_size: entry.large?.byteSize ?? entry.length,
  };
}
