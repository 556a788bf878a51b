import { Args } from "./args.ts";
import { ProtocolError } from "./errors.ts";
import { parseInteger } from "./integers.ts";
import { skimKeys } from "./skim.ts";
import { copyBytes, Slice } from "./slice.ts";
import { splitWords } from "./words.ts";

const STAR = 0x2a;
const DOLLAR = 0x24;
const CR = 0x0d;
const LF = 0x0a;
const ZERO = 0x30;

const MAX_LINE_BYTES = 64 * 1024;
const MAX_ARGUMENTS = 2 ** 31 - 1;
const UNAUTHENTICATED_ARGUMENTS = 10;
const UNAUTHENTICATED_BULK_BYTES = 16 * 1024;
const MIN_BUFFER_BYTES = 4096;
const KEPT_BUFFER_BYTES = 128 * 1024;
const EMPTY = Buffer.alloc(0);

/** Results of reading a length line; real lengths are never this low. */
const INCOMPLETE = -Infinity;
const MALFORMED = Infinity;

/**
 * Splits a client's bytes into commands. It parses in the buffer that it is lent, and copies only
 * what is left over when `keep` is called. Memory follows the bytes received, never a claimed size.
 */
export class RequestReader {
  readonly args = new Args();
  maxBulkBytes = 512 * 1024 * 1024;
  /** Until it is set, only requests small enough for AUTH are accepted. */
  authenticated = true;
  /** A replication stream or an append-only file holds no inline commands. */
  acceptsInline = true;

  #own: Buffer = EMPTY;
  #bytes: Buffer = EMPTY;
  /** `#start <= #position <= #end`: where the current request starts, and how far it is parsed. */
  #start = 0;
  #position = 0;
  #end = 0;
  /** The argument count of a request that has partly arrived, or 0 between requests. */
  #expected = 0;

  /** Bytes received and not yet returned as a command. */
  get pendingBytes(): number {
    return this.#end - (this.#expected > 0 ? this.#start : this.#position);
  }

  get capacity(): number {
    return this.#own.length;
  }

  /** The bytes of the request that `next` just returned. */
  get request(): Slice {
    return new Slice(this.#bytes, this.#start, this.#position);
  }

  /** Borrows the buffer until `keep`. */
  feed(bytes: Buffer, length: number): void {
    if (this.pendingBytes === 0) {
      this.#bytes = bytes;
      this.#start = this.#position = 0;
      this.#end = length;
      return;
    }
    if (this.#end + length > this.#own.length) this.#moveToOwnBuffer(length);
    copyBytes(bytes, 0, length, this.#own, this.#end);
    this.#end += length;
  }

  /** Parses one command into `args`. False when more bytes are needed. Empty requests count. */
  next(): boolean {
    if (this.#expected === 0) {
      this.#start = this.#position;
      if (this.#position === this.#end) return false;
      this.args.clear();
      if (this.#bytes[this.#position] !== STAR) return this.#readInline();
      const count = this.#readLength();
      if (count === INCOMPLETE) return this.#awaitLine("too big mbulk count string");
      if (count > MAX_ARGUMENTS) throw new ProtocolError("invalid multibulk length");
      if (count > UNAUTHENTICATED_ARGUMENTS && !this.authenticated) {
        throw new ProtocolError("unauthenticated multibulk length");
      }
      if (count <= 0) return true;
      this.#expected = count;
    }
    while (this.args.count < this.#expected) {
      if (!this.#readBulk()) return false;
    }
    this.#expected = 0;
    return true;
  }

  /** Guesses the keys of the next few commands. It is how many those are, and at least one. */
  skim(keys: Args, limit: number): number {
    keys.clear();
    if (this.#expected > 0) return 1;
    return Math.max(1, skimKeys(this.#bytes, this.#position, this.#end, limit, keys));
  }

  /** Puts the last command back, so that `next` returns it again. */
  rewind(): void {
    this.#position = this.#start;
  }

  /** Ends the loan of the buffer given to `feed`. */
  keep(): void {
    if (this.pendingBytes > 0) {
      if (this.#bytes !== this.#own) this.#moveToOwnBuffer(0);
    } else if (this.#own.length > KEPT_BUFFER_BYTES) {
      this.shrink();
    }
  }

  /** Gives the buffer back if nothing is waiting in it. */
  shrink(): void {
    if (this.pendingBytes > 0) return;
    this.#bytes = this.#own = EMPTY;
    this.#start = this.#position = this.#end = 0;
    this.args.release();
  }

  #readBulk(): boolean {
    const header = this.#position;
    if (header === this.#end) return false;
    const length = this.#readLength();
    if (length === INCOMPLETE) return this.#awaitLine("too big bulk count string");
    if (this.#bytes[header] !== DOLLAR) {
      throw new ProtocolError(`expected '$', got '${String.fromCharCode(this.#bytes[header])}'`);
    }
    if (length < 0 || length > this.maxBulkBytes) throw new ProtocolError("invalid bulk length");
    if (length > UNAUTHENTICATED_BULK_BYTES && !this.authenticated) {
      throw new ProtocolError("unauthenticated bulk length");
    }
    const start = this.#position;
    if (start + length + 2 > this.#end) {
      this.#position = header;
      return false;
    }
    this.args.push(this.#bytes, start, start + length);
    this.#position = start + length + 2;
    return true;
  }

  /** Reads a type byte, a number and the line's end. */
  #readLength(): number {
    const bytes = this.#bytes;
    const first = this.#position + 1;
    const limit = Math.min(this.#end - 1, first + 9);
    let value = 0;
    for (let at = first; at < limit; at++) {
      const byte = bytes[at];
      if (byte === CR && at > first) {
        this.#position = at + 2;
        return value;
      }
      if (byte < ZERO || byte > ZERO + 9 || (value === 0 && at > first)) break;
      value = value * 10 + byte - ZERO;
    }
    return this.#readUnusualLength();
  }

  #readUnusualLength(): number {
    const lineEnd = this.#find(CR);
    if (lineEnd < 0 || lineEnd + 2 > this.#end) return INCOMPLETE;
    const start = Math.min(this.#position + 1, lineEnd);
    this.#position = lineEnd + 2;
    return Number(parseInteger(new Slice(this.#bytes, start, lineEnd)) ?? MALFORMED);
  }

  #readInline(): boolean {
    const lineEnd = this.#find(LF);
    if (lineEnd < 0) return this.#awaitLine("too big inline request");
    const words = splitWords(this.#bytes.toString("latin1", this.#position, lineEnd));
    if (words === undefined) throw new ProtocolError("unbalanced quotes in request");
    if (words.length > 0 && !this.acceptsInline) {
      throw new ProtocolError("Master using the inline protocol. Desync?");
    }
    for (const word of words) this.args.push(Buffer.from(word, "latin1"), 0, word.length);
    this.#position = lineEnd + 1;
    return true;
  }

  #find(byte: number): number {
    const offset = this.#bytes.subarray(this.#position, this.#end).indexOf(byte);
    return offset < 0 ? -1 : this.#position + offset;
  }

  #awaitLine(complaint: string): false {
    if (this.#end - this.#position > MAX_LINE_BYTES) throw new ProtocolError(complaint);
    return false;
  }

  #moveToOwnBuffer(extraBytes: number): void {
    const pending = this.pendingBytes;
    const from = this.#end - pending;
    const needed = pending + extraBytes;
    // Moving within a buffer that stays over half full would make a long backlog quadratic.
    if (needed * (extraBytes > 0 ? 2 : 1) > this.#own.length) {
      this.#own = Buffer.allocUnsafeSlow(Math.max(needed * 2, MIN_BUFFER_BYTES));
    }
    this.#bytes.copy(this.#own, 0, from, this.#end);
    this.#bytes = this.#own;
    if (this.#expected > 0) this.args.rebase(this.#own, -from);
    this.#start = 0;
    this.#position -= from;
    this.#end = pending;
  }
}
