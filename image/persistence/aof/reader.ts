import type { File } from "../../host/host.ts";
import { Args } from "../../protocol/args.ts";

const STAR = 0x2a;
const DOLLAR = 0x24;
const HASH = 0x23;
const CR = 0x0d;
const LF = 0x0a;
const ZERO = 0x30;
const MAX_DIGITS = 10;
const MAX_ANNOTATION_BYTES = 1024;
const READ_BYTES = 256 * 1024;

/** `torn` means that the file ends inside a record; `damaged`, that the bytes are not one. */
export type AofRecord = "command" | "annotation" | "end" | "torn" | "damaged";

/** What a step of parsing returns in place of a number. */
const INCOMPLETE = -1;
const MALFORMED = -2;

/** Reads the commands and annotations of an AOF. It is stricter than a client's parser. */
export class AofReader {
  /** The last command or annotation, valid until the next. */
  readonly args = new Args();
  annotation = "";
  /** Where the last record starts in the file. */
  offset = 0;
  readonly #file: File;
  readonly #size: number;
  /** A power failure can leave zeros where the last writes should be. The records end before them. */
  readonly #limit: number;
  #bytes: Buffer = Buffer.allocUnsafeSlow(READ_BYTES);
  /** Where `#bytes` starts in the file. */
  #base: number;
  #at = 0;
  #end = 0;

  constructor(file: File, start: number) {
    this.#file = file;
    this.#base = start;
    this.#size = file.size();
    this.#limit = this.#endOfData(start);
  }

  next(): AofRecord {
    this.offset = this.#base + this.#at;
    while (true) {
      const start = this.#at;
      const record = this.#parse();
      if (record !== "torn") return record;
      this.#at = start;
      if (this.#refill()) continue;
      if (this.offset === this.#size) return "end";
      return this.#endsWithWholeCommand() ? "damaged" : "torn";
    }
  }

  #parse(): AofRecord {
    if (this.#at === this.#end) return "torn";
    const bytes = this.#bytes;
    if (bytes[this.#at] === HASH) return this.#parseAnnotation();
    const count = this.#number(STAR);
    if (count < 1) return count === INCOMPLETE ? "torn" : "damaged";
    this.args.clear();
    while (this.args.count < count) {
      const length = this.#number(DOLLAR);
      if (length < 0) return length === INCOMPLETE ? "torn" : "damaged";
      const end = this.#at + length;
      if (end + 2 > this.#end) return "torn";
      if (bytes[end] !== CR || bytes[end + 1] !== LF) return "damaged";
      this.args.push(bytes, this.#at, end);
      this.#at = end + 2;
    }
    return "command";
  }

  #parseAnnotation(): AofRecord {
    const end = Math.min(this.#end, this.#at + MAX_ANNOTATION_BYTES);
    const length = this.#bytes.subarray(this.#at, end).indexOf(LF) + 1;
    if (length === 0) return end === this.#end ? "torn" : "damaged";
    this.annotation = this.#bytes.toString("latin1", this.#at, this.#at + length).trimEnd();
    this.#at += length;
    return "annotation";
  }

  #number(marker: number): number {
    const bytes = this.#bytes;
    const first = this.#at + 1;
    if (this.#at === this.#end) return INCOMPLETE;
    if (bytes[this.#at] !== marker) return MALFORMED;
    let value = 0;
    for (let at = first; at < this.#end; at++) {
      if (bytes[at] === CR && at > first) {
        if (at + 1 === this.#end) break;
        this.#at = at + 2;
        return bytes[at + 1] === LF ? value : MALFORMED;
      }
      const digit = bytes[at] - ZERO;
      if (digit < 0 || digit > 9 || at - first === MAX_DIGITS) return MALFORMED;
      value = value * 10 + digit;
    }
    return INCOMPLETE;
  }

  /** False at the end of the file. The buffer doubles only when one record fills it. */
  #refill(): boolean {
    const unread = this.#limit - this.#base - this.#end;
    if (unread <= 0) return false;
    const old = this.#bytes;
    const kept = this.#end - this.#at;
    if (kept === old.length) this.#bytes = Buffer.allocUnsafeSlow(kept + Math.min(kept, unread));
    old.copy(this.#bytes, 0, this.#at, this.#end);
    this.#base += this.#at;
    this.#at = 0;
    const end = Math.min(this.#bytes.length, kept + unread, kept + 2 ** 30);
    this.#end = kept + this.#file.read(this.#bytes, kept, end, this.#base + kept);
    return this.#end > kept;
  }

  /** A length that damage has enlarged looks like a torn tail, but for the commands after it. */
  #endsWithWholeCommand(): boolean {
    const last = this.#bytes.subarray(this.#at, this.#end).lastIndexOf("\r\n*");
    if (last < 0) return false;
    this.#at += last + 2;
    if (this.#parse() !== "command") return false;
    while (this.#at < this.#end) {
      if (this.#parse() !== "annotation") return false;
    }
    return true;
  }

  #endOfData(start: number): number {
    for (let end = this.#size; end > start;) {
      const from = Math.max(start, end - READ_BYTES);
      const length = this.#file.read(this.#bytes, 0, end - from, from);
      const last = this.#bytes.subarray(0, length).findLastIndex((byte) => byte !== 0);
      if (last >= 0) return from + last + 1;
      end = from;
    }
    return start;
  }
}
