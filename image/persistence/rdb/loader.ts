import { ByteWriter } from "../../protocol/byte-writer.ts";
import { KeyDelay, type Steps } from "../pieces.ts";
import type { Database } from "../../store/database.ts";
import { parsePosition, type ReplicationPosition } from "../position.ts";
import { quoteWord } from "../../protocol/words.ts";
import { Crc64 } from "./crc64.ts";
import { check, RdbError, TruncatedError, UnsupportedError } from "./errors.ts";
import {
  CHECKSUM_BYTES,
  FIRST_VERSION_WITH_CHECKSUM,
  HEADER_BYTES,
  isReadableVersion,
  Opcode,
} from "./format.ts";
import { RdbInput } from "./input.ts";
import { KeyLoader, type KeyOptions } from "./key-loader.ts";
import { moduleRefusal } from "./read-value.ts";

export interface RdbLoaderOptions extends KeyOptions {
  /** On unless turned off. */
  readonly checksums?: boolean;
  readonly keyDelay?: KeyDelay;
}

/** Loads an RDB from bytes as they arrive. Its work and memory follow the bytes, not their claims. */
export class RdbLoader {
  readonly databases: readonly Database[];
  readonly aux = new Map<string, string>();
  /** The source of each function library. */
  readonly functions: string[] = [];
  readonly keys: KeyLoader;
  version = 0;
  isDone = false;
  /** How many bytes it has parsed. */
  offset = 0;
  readonly #input = new RdbInput();
  readonly #pending = new ByteWriter();
  readonly #crc: Crc64 | undefined;
  readonly #delay: KeyDelay;
  readonly #steps = this.#readAll();
  #value: Steps | undefined;
  #hasEnded = false;
  #isAborted = false;

  constructor(databases: readonly Database[], options: RdbLoaderOptions = {}) {
    this.databases = databases;
    this.keys = new KeyLoader(this.#input, databases[0], options);
    this.#crc = options.checksums === false ? undefined : new Crc64();
    this.#delay = options.keyDelay ?? new KeyDelay();
  }

  get keysLoaded(): number {
    return this.keys.loaded;
  }

  /** How long a test hook asks the caller to wait before it feeds more. */
  get delayMs(): number {
    return this.#delay.dueMs;
  }

  get position(): ReplicationPosition | undefined {
    const { aux } = this;
    return parsePosition(aux.get("repl-id"), aux.get("repl-offset"), aux.get("repl-stream-db"));
  }

  /** Returns how many bytes it took, which is all of them unless the RDB ends among them. */
  feed(bytes: Buffer, start = 0, end = bytes.length): number {
    if (this.isDone) return 0;
    check(!this.#isAborted, "the load has been given up");
    const input = this.#input;
    const pending = this.#pending;
    this.#delay.settle();
    pending.appendBytes(bytes, start, end);
    input.supply(pending.bytes, 0, pending.length);
    try {
      this.isDone = this.#steps.next().done === true;
      this.keys.flush();
    } catch (error) {
      throw error instanceof RdbError ? this.#locate(error) : error;
    }
    this.#dropParsed();
    return end - start - (this.isDone ? pending.length : 0);
  }

  /** No more bytes will come. */
  finish(): void {
    if (!this.isDone) throw this.#locate(new TruncatedError("Unexpected EOF reading RDB file"));
  }

  /** Removes a key that is partly loaded. The complete ones stay. */
  abort(): void {
    this.#isAborted = true;
    this.keys.abort();
  }

  *#readAll(): Steps {
    const input = this.#input;
    yield* input.once(() => this.#readHeader());
    const readRecord = (): boolean => this.#readRecord();
    while (!this.#hasEnded) {
      while (!input.runWhile(readRecord)) yield;
      if (this.#value !== undefined) yield* this.#value;
      this.#value = undefined;
    }
    if (this.version < FIRST_VERSION_WITH_CHECKSUM) return;
    this.#dropParsed();
    const expected = this.#crc?.digest();
    const stored = (yield* input.once(() => input.raw(CHECKSUM_BYTES))).view();
    const isUnchecked = expected === undefined || stored.every((byte) => byte === 0);
    check(isUnchecked || stored.equals(expected), "RDB CRC error: the checksum does not match");
  }

  #readHeader(): void {
    const header = /^(?:REDIS(\d{4})|VALKEY(\d{3}))$/.exec(this.#input.raw(HEADER_BYTES).text());
    check(header !== null, "Wrong signature trying to load DB from file");
    this.version = Number(header[1] ?? header[2]);
    if (this.version < 1 || !isReadableVersion(this.version)) {
      throw new UnsupportedError(`Can't handle RDB format version ${this.version}`);
    }
  }

  /** False at the end, and at a value that needs steps of its own. */
  #readRecord(): boolean {
    const type = this.#input.byte();
    if (type >= Opcode.slotImport) {
      this.#readOpcode(type);
      return !this.#hasEnded;
    }
    this.#value = this.keys.read(type);
    this.#delay.countKey();
    return this.#value === undefined;
  }

  #readOpcode(opcode: number): void {
    const { keys } = this;
    const input = this.#input;
    switch (opcode) {
      case Opcode.expiryMs:
        keys.expiry = input.int64();
        break;
      case Opcode.expirySeconds:
        keys.expiry = input.int32() * 1000;
        break;
      case Opcode.idleSeconds:
        keys.idleSeconds = input.count();
        break;
      case Opcode.frequency:
        keys.frequency = input.byte();
        break;
      case Opcode.selectDb:
        keys.db = this.#database(input.count());
        break;
      case Opcode.resizeDb:
      case Opcode.slotInfo:
        // Tables grow a segment at a time, and have no use for these sizes.
        for (let left = opcode === Opcode.resizeDb ? 2 : 3; left > 0; left--) input.count();
        break;
      case Opcode.aux:
        this.aux.set(input.string().text(), input.string().text());
        break;
      case Opcode.function:
        this.functions.push(input.string().text());
        break;
      case Opcode.moduleAux:
        throw moduleRefusal(input.count64());
      case Opcode.earlyFunction:
        throw new UnsupportedError("functions in the format of Redis 7.0's release candidates");
      case Opcode.slotImport:
        throw new UnsupportedError("an unfinished slot import; save again once it has ended");
      default:
        this.#hasEnded = true;
    }
  }

  #database(index: number): Database {
    const { databases } = this;
    if (index < databases.length) return databases[index];
    throw new UnsupportedError(`database ${index}, but this server has only ${databases.length}`);
  }

  #dropParsed(): void {
    const input = this.#input;
    if (input.at === 0) return;
    this.#crc?.update(input.bytes, 0, input.at);
    this.offset += input.at;
    this.#pending.dropFirst(input.at);
    input.supply(input.bytes, 0, this.#pending.length);
  }

  #locate(error: RdbError): RdbError {
    const key = this.keys.unfinishedKey?.text().slice(0, 256);
    const where = key === undefined ? "" : `key ${quoteWord(key)}, `;
    error.message += ` (${where}offset ${this.offset + this.#input.at})`;
    this.abort();
    return error;
  }
}
