import type { Command } from "../../commands/table/build.ts";
import type { Args } from "../../protocol/args.ts";
import { RequestReader } from "../../protocol/request-reader.ts";
import { RespWriter } from "../../protocol/resp-writer.ts";
import { quoteWord } from "../../protocol/words.ts";
import type { Server } from "../server.ts";
import { markerKey, readNote } from "./marker.ts";
import type { Share } from "./share.ts";

const PIECE_BYTES = 32 * 1024;
const NOT_DATA = /^(ping$|replconf$|s?publish$|cluster\||shoal\.)/;
const WHOLE_DATABASE = new Set(["flushall", "flushdb", "swapdb"]);
/** Commands that treat each key by itself, with how many arguments belong to one. */
const DIVISIBLE = new Map([
  ["del", 1],
  ["unlink", 1],
  ["mset", 2],
  ["msetnx", 2],
]);

/** Cuts another server's replication stream down to the writes that concern our share of it. */
export class StreamTranslator {
  readonly #server: Server;
  readonly #share: Share;
  readonly #reader = new RequestReader();
  readonly #output = new RespWriter();
  #db: number;
  /** The one that our output last selected. */
  #selectedDb: number | undefined;

  constructor(server: Server, share: Share, db: number) {
    this.#server = server;
    this.#share = share;
    this.#db = db;
    this.#reader.maxBulkBytes = Infinity;
    this.#reader.acceptsInline = false;
  }

  /** Each piece holds whole commands, and is valid until the next. */
  *feed(bytes: Buffer): Generator<Buffer> {
    const reader = this.#reader;
    for (let start = 0; start < bytes.length; start += PIECE_BYTES) {
      const slice = bytes.subarray(start, start + PIECE_BYTES);
      this.#output.clear();
      reader.feed(slice, slice.length);
      while (reader.next()) if (reader.args.count > 0) this.#translate(reader.args);
      reader.keep();
      yield this.#output.view();
    }
  }

  #translate(args: Args): void {
    const command = this.#server.commands.find(args);
    if (command === undefined || !command.accepts(args.count)) {
      throw new Error(`the source ran ${describe(args)}, which Shoal does not support`);
    }
    const { name } = command;
    if (NOT_DATA.test(name)) return;
    if (name === "select") this.#db = args.integer(1);
    else if (name === "multi" || name === "exec") this.#output.command(args);
    else if (WHOLE_DATABASE.has(name)) this.#replaceDatabase(args);
    else if (name === "restore-asking") throw new Error("the source is moving slots");
    else this.#route(command, args);
  }

  #route(command: Command, args: Args): void {
    const keys = command.keysIn(args);
    const ours = keys.filter(({ index }) => this.#share.has(args.at(index)));
    if (ours.length === 0 && keys.length > 0) return;
    if (keys.length === 0 && /^(eval|fcall)/.test(command.name) && this.#server.cluster) {
      throw new Error("the source replicates a script that names no key, so it fits no shard");
    }
    this.#select(this.#db);
    if (ours.length === keys.length) return this.#output.command(args);
    const width = DIVISIBLE.get(command.name);
    if (width === undefined) {
      throw new Error(
        `the source ran ${describe(args)} on keys that belong to different shards here. ` +
          "Give them one hash tag, or use Sentinel mode",
      );
    }
    this.#output.list([
      args.at(0),
      ...ours.flatMap(({ index }) => args.rest(index, index + width)),
    ]);
  }

  /** The marker must stay where it is. */
  #replaceDatabase(args: Args): void {
    if (this.#share.isPartial) throw new Error(`one shard of the source ran ${describe(args)}`);
    const key = markerKey(this.#server)!;
    this.#select(0);
    this.#output.list(["DEL", key]);
    this.#select(this.#db);
    this.#output.command(args);
    this.#select(0);
    this.#output.list(["SET", key, readNote(this.#server) ?? ""]);
  }

  #select(db: number): void {
    const { length } = this.#server.store.databases;
    if (db >= length) throw new Error(`the source uses database ${db}, and we have only ${length}`);
    if (db !== this.#selectedDb) this.#output.list(["SELECT", (this.#selectedDb = db)]);
  }
}

/** Only the name, since arguments may be secret. */
function describe(args: Args): string {
  return quoteWord(args.text(0).slice(0, 64).toUpperCase());
}
