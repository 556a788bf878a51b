import { formatDouble } from "./floats.ts";
import type { Integer } from "./integers.ts";
import { RespWriter } from "./resp-writer.ts";
import type { Slice } from "./slice.ts";

const COLON = 0x3a;
const PERCENT = 0x25;
const TILDE = 0x7e;
const GREATER = 0x3e;
const BAR = 0x7c;

/** With no limit set, a reply still cannot take all the memory there is. */
export const MAX_REPLY_BYTES = 4 * 1024 ** 3;

/** Strings become bulk strings, numbers integers, and objects maps. */
export type ReplyValue =
  | string
  | Integer
  | null
  | readonly ReplyValue[]
  | { readonly [field: string]: ReplyValue };

/** Writes replies. Handlers use the RESP3 types, and a RESP2 client gets their older forms. */
export class Reply extends RespWriter {
  protocol: 2 | 3 = 2;
  limitBytes = MAX_REPLY_BYTES;
  /** Output has been dropped and the client will be closed. Unbounded loops must stop on it. */
  overflowed = false;
  onError: ((message: string, isRepeat: boolean) => void) | undefined;

  ok(): void {
    this.appendText("+OK\r\n");
  }

  status(text: string): void {
    this.appendText(`+${oneLine(text)}\r\n`);
  }

  /** The message starts with its code, such as ERR. A script can repeat one that it was given. */
  error(message: string, isRepeat = false): void {
    let end = message.length;
    while (message[end - 1] === "\r" || message[end - 1] === "\n") end--;
    this.appendText(`-${oneLine(message.slice(0, end))}\r\n`);
    this.onError?.(message, isRepeat);
  }

  integer(value: Integer): void {
    this.header(COLON, value);
  }

  /** The integer 1 or 0, in either protocol. */
  flag(value: boolean): void {
    this.header(COLON, value ? 1 : 0);
  }

  boolean(value: boolean): void {
    if (this.protocol === 2) this.flag(value);
    else this.appendText(value ? "#t\r\n" : "#f\r\n");
  }

  double(value: number): void {
    if (this.protocol === 3) this.appendText(`,${formatDouble(value)}\r\n`);
    else if (Number.isSafeInteger(value) && value !== 0) this.decimal(value);
    else this.text(formatDouble(value));
  }

  bigNumber(digits: string): void {
    if (this.protocol === 2) this.text(digits);
    else this.appendText(`(${oneLine(digits)}\r\n`);
  }

  /** Text for people to read. The format has three letters. */
  verbatim(text: string, format = "txt"): void {
    if (this.protocol === 2) this.text(text);
    else this.appendText(`=${text.length + 4}\r\n${format}:${text}\r\n`);
  }

  null(): void {
    this.appendText(this.protocol === 2 ? "$-1\r\n" : "_\r\n");
  }

  nullArray(): void {
    this.appendText(this.protocol === 2 ? "*-1\r\n" : "_\r\n");
  }

  bulkOrNull(value: Slice | undefined): void {
    if (value === undefined) this.null();
    else this.bulk(value);
  }

  map(pairs: number): void {
    if (this.protocol === 2) this.array(pairs * 2);
    else this.header(PERCENT, pairs);
  }

  set(count: number): void {
    if (this.protocol === 2) this.array(count);
    else this.header(TILDE, count);
  }

  push(count: number): void {
    if (this.protocol === 2) this.array(count);
    else this.header(GREATER, count);
  }

  /** RESP3 only. */
  attribute(pairs: number): void {
    this.header(BAR, pairs);
  }

  /** For replies off the hot path, where building the structure first reads better. */
  value(value: ReplyValue): void {
    if (value === null) return this.null();
    if (typeof value === "string") return this.text(value);
    if (typeof value !== "object") return this.integer(value);
    if (Array.isArray(value)) {
      this.array(value.length);
      for (const item of value) this.value(item);
      return;
    }
    const fields = Object.entries(value);
    this.map(fields.length);
    for (const [field, item] of fields) {
      this.text(field);
      this.value(item);
    }
  }

  /** An aggregate whose size is known only afterwards: `write` returns it. */
  counted(type: "array" | "map" | "set", write: () => number): void {
    const start = this.length;
    const count = write();
    const end = this.length;
    this[type](count);
    if (this.overflowed) return;
    const header = this.bytes.toString("latin1", end, this.length);
    this.bytes.copyWithin(start + header.length, start, end);
    this.bytes.write(header, start, "latin1");
  }

  protected override grow(count: number): void {
    if (this.length + count > this.limitBytes) this.overflowed = true;
    if (this.overflowed) this.length = 0;
    if (this.length + count > this.bytes.length) super.grow(count);
  }
}

export function oneLine(text: string): string {
  return /[\r\n]/.test(text) ? text.replace(/[\r\n]/g, " ") : text;
}
