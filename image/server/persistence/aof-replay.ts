import { posix } from "node:path";
import type { File } from "../../host/host.ts";
import { parsePositionAnnotation } from "../../persistence/aof/annotations.ts";
import { AofReader } from "../../persistence/aof/reader.ts";
import type { ReplicationPosition } from "../../persistence/position.ts";
import { RdbError } from "../../persistence/rdb/errors.ts";
import type { Args } from "../../protocol/args.ts";
import { CommandError } from "../../protocol/errors.ts";
import { quoteWord } from "../../protocol/words.ts";
import { Call } from "../call.ts";
import type { Client } from "../client.ts";
import type { Server } from "../server.ts";

const FIELD_EXPIRY_COMMANDS = /^h(p?expire(at)?|persist|[gs]etex)$/i;
const CURE = "make a backup of it, then use redis-check-aof --fix";

/** Rebuilds the data from the files of an AOF. It changes a file only to cut off a torn tail. */
export class AofReplay {
  /** Where the data stands, if no write has followed the last word on that. */
  position: ReplicationPosition | undefined;
  /** That last word, even if writes have followed it. */
  reached: ReplicationPosition | undefined;
  readonly #server: Server;
  #name = "";
  #offset = 0;
  #failure: string | undefined;

  constructor(server: Server) {
    this.#server = server;
  }

  async run(paths: readonly string[]): Promise<void> {
    const { effects, host, persistence } = this.#server;
    const sizes = paths.map((path) => {
      const size = host.disk.stat(path)?.size;
      if (size !== undefined) return size;
      throw new Error(`The AOF file ${path} doesn't exist: No such file or directory`);
    });
    persistence.loads.begin(sizes.reduce((total, size) => total + size, 0));
    for (const [index, path] of paths.entries()) {
      const file = host.disk.open(path, "read");
      this.#name = posix.basename(path);
      try {
        const tornAt = await this.#replay(file, await this.#loadPreamble(file, index === 0));
        const isLast = sizes.slice(index + 1).every((size) => size === 0);
        if (tornAt !== undefined) this.#cutOff(path, tornAt, isLast);
      } finally {
        effects.audiences = "all";
        file.close();
      }
    }
  }

  /** Returns where the commands start. */
  async #loadPreamble(file: File, isFirst: boolean): Promise<number> {
    const { loads } = this.#server.persistence;
    const signature = Buffer.alloc(5);
    file.read(signature, 0, signature.length, 0);
    if (!isFirst || !["REDIS", "VALKE"].includes(signature.toString("latin1"))) return 0;
    const loader = loads.loader(this.#server.store.stage());
    try {
      await loads.feed(loader, file);
      loads.adopt(loader);
    } catch (error) {
      loads.discard(loader);
      if (!(error instanceof RdbError)) throw error;
      throw new Error(`Fatal error loading the AOF base ${this.#name}: ${error.message}`);
    }
    this.position = this.reached = loader.position;
    return loader.offset;
  }

  /** Returns where the torn tail starts, if there is one. An unfinished transaction is part of it. */
  async #replay(file: File, start: number): Promise<number | undefined> {
    const { clients } = this.#server;
    const { loads } = this.#server.persistence;
    const reader = new AofReader(file, start);
    const client = clients.internal("loader");
    client.peer = { failed: (message) => (this.#failure = message) };
    let wholeEnd = start;
    let reported = start;
    try {
      while (true) {
        const record = reader.next();
        this.#offset = reader.offset;
        if (client.transaction === undefined) wholeEnd = reader.offset;
        if (record === "damaged") throw this.#error("Bad file format", CURE);
        if (record === "torn") return wholeEnd;
        if (record === "end") return client.transaction === undefined ? undefined : wholeEnd;
        if (record === "annotation") {
          this.position = parsePositionAnnotation(reader.annotation) ?? this.position;
          this.reached = this.position ?? this.reached;
          continue;
        }
        const pending = this.#execute(client, reader.args);
        if (pending !== undefined) await pending;
        this.#settle(client, reader.args);
        if (reader.offset - reported < loads.sliceBytes && loads.delayMs === 0) continue;
        await loads.pause(reader.offset - reported);
        reported = reader.offset;
      }
    } finally {
      clients.forget(client);
    }
  }

  /** The dispatcher is passed by: a replayed command is not admitted, counted or replicated. */
  #execute(client: Client, args: Args): void | Promise<void> {
    const server = this.#server;
    const command = server.commands.find(args);
    if (command === undefined) throw this.#unknownCommand(args);
    if (!command.accepts(args.count)) throw this.#error("Bad file format", CURE);
    const call = new Call(server, client, command, args);
    if (server.transactions.queues(call)) return;
    if (command.name !== "multi" && command.name !== "select") this.position = undefined;
    server.data.setExpiryMode(client);
    server.effects.audiences = "none";
    const fail = (error: unknown): void => {
      if (!(error instanceof CommandError)) throw error;
      this.#failure = error.message;
    };
    try {
      return command.run(call)?.catch(fail);
    } catch (error) {
      fail(error);
    }
  }

  #settle(client: Client, args: Args): void {
    const { log, persistence, settings } = this.#server;
    const failure = this.#failure;
    client.reply.length = 0;
    persistence.loads.delay.countKey();
    if (failure === undefined) return;
    this.#failure = undefined;
    const error = this.#error(`Command '${args.text(0)}' failed`, failure);
    // After a failed SELECT, every later write would land in the wrong database.
    if (args.is(0, "select") || settings["propagation-error-behavior"] === "panic") throw error;
    log.warning(`== CRITICAL == ${error.message}`);
  }

  #cutOff(path: string, size: number, isLast: boolean): void {
    const { host, log, settings } = this.#server;
    this.#offset = size;
    if (!isLast) throw this.#error("Unexpected end of file", "it is not the last file");
    if (!settings["aof-load-truncated"]) {
      throw this.#error("Unexpected end of file", `set aof-load-truncated yes, or ${CURE}`);
    }
    const file = host.disk.open(path, "append");
    try {
      const lost = file.size() - size;
      file.truncate(size);
      file.sync();
      log.warning(`Cut a torn tail of ${lost} bytes off the AOF ${this.#name} at offset ${size}`);
    } finally {
      file.close();
    }
  }

  #unknownCommand(args: Args): Error {
    const [name, key] = args
      .rest(0, Math.min(2, args.count))
      .map((arg) => arg.text().slice(0, 128));
    let detail: string | undefined;
    if (FIELD_EXPIRY_COMMANDS.test(name)) detail = "per-field expiry";
    else if (name.includes(".")) detail = "module data";
    detail &&= `key ${quoteWord(key ?? "")} has ${detail}, which Shoal does not support`;
    return this.#error(`Unknown command '${name}'`, detail);
  }

  #error(what: string, detail?: string): Error {
    const where = `reading the append only file ${this.#name} at offset ${this.#offset}`;
    return new Error(`${what} ${where}${detail === undefined ? "" : `: ${detail}`}`);
  }
}
