import type { Argument } from "../../protocol/args.ts";
import { CommandError, syntaxError } from "../../protocol/errors.ts";
import type { Call } from "../../server/call.ts";
import type { Stream, Trim } from "../../store/stream/stream.ts";
import type { StreamId, Unsigned } from "../../store/stream/stream-id.ts";
import { exactId, requestedId } from "./id-arguments.ts";

/** How much one approximate trim removes at most, unless it is told. */
const DEFAULT_LIMIT_NODES = 100;
const USUAL_NODE_ENTRIES = 100;
const MAX_DEFAULT_LIMIT = 1_000_000;

/** The options of XADD and XTRIM. */
export class TrimOptions {
  trim: Trim | undefined;
  createsStream = true;
  /** For XADD: what it asks for as the ID, and where that stands. */
  requested: StreamId | Unsigned | undefined;
  idIndex = 2;
  #thresholdIndex = 0;

  constructor(call: Call, command: "xadd" | "xtrim") {
    const { args } = call;
    let threshold: Trim["threshold"] | undefined;
    let approximate = false;
    let limit: number | undefined;
    let at = 2;
    for (; at < args.count; at++) {
      const hasValue = at + 1 < args.count;
      const isByLength = args.is(at, "maxlen");
      if (hasValue && (isByLength || args.is(at, "minid"))) {
        if (threshold !== undefined) {
          throw misuse("MAXLEN and MINID options at the same time are not compatible");
        }
        approximate = at + 2 < args.count && args.is(at + 1, "~");
        if (approximate || (at + 2 < args.count && args.is(at + 1, "="))) at++;
        this.#thresholdIndex = ++at;
        threshold = isByLength ? countAt(call, at, "MAXLEN") : exactId(args.at(at));
      } else if (hasValue && args.is(at, "limit")) {
        limit = countAt(call, ++at, "LIMIT");
      } else if (command === "xtrim") {
        throw syntaxError;
      } else if (args.is(at, "nomkstream")) {
        this.createsStream = false;
      } else {
        this.requested = requestedId(args.at(at));
        break;
      }
    }
    this.idIndex = at;
    if (threshold === undefined) {
      if (limit) throw misuse("LIMIT cannot be used without specifying a trimming strategy");
      if (command === "xtrim") throw misuse("XTRIM must be called with a trimming strategy");
    }
    const effectiveLimit = limitFor(call, limit, approximate);
    if (threshold !== undefined) this.trim = { threshold, approximate, limit: effectiveLimit };
  }

  /** A replica's nodes may be cut elsewhere, so it is told exactly where the trim ended. */
  makeExact(parts: Argument[], stream: Stream): void {
    if (!this.trim?.approximate) return;
    parts[this.#thresholdIndex - 1] = "=";
    parts[this.#thresholdIndex] =
      typeof this.trim.threshold === "number" ? stream.length : String(stream.firstStoredId);
  }
}

function limitFor(
  { client, server }: Call,
  limit: number | undefined,
  approximate: boolean,
): number {
  // A replicated trim has been made exact, and still carries the LIMIT that the client gave.
  if (client.isTrusted) return Infinity;
  if (!approximate) {
    if (limit !== undefined) throw misuse("LIMIT cannot be used without the special ~ option");
    return Infinity;
  }
  if (limit !== undefined) return limit || Infinity;
  const nodeEntries = server.settings["stream-node-max-entries"] || USUAL_NODE_ENTRIES;
  return Math.min(DEFAULT_LIMIT_NODES * nodeEntries, MAX_DEFAULT_LIMIT);
}

function countAt({ args }: Call, index: number, option: string): number {
  const count = args.integer(index);
  if (count < 0) throw new CommandError(`ERR The ${option} argument must be >= 0.`);
  return count;
}

function misuse(reason: string): CommandError {
  return new CommandError(`ERR syntax error, ${reason}`);
}
