import { ByteWriter } from "./byte-writer.ts";
import { ProtocolError } from "./errors.ts";
import { parseInteger } from "./integers.ts";
import { Slice } from "./slice.ts";

export class ErrorResponse {
  readonly message: string;

  constructor(message: string) {
    this.message = message;
  }
}

/** A RESP2 reply from another server. Simple and bulk strings are both byte strings. */
export type Response = string | number | null | ErrorResponse | Response[];

const CR = 0x0d;
const LF = 0x0a;
const MAX_DEPTH = 32;
const MAX_PENDING_BYTES = 512 * 1024 * 1024;

/** Parses the replies on a link that we opened. It serves control traffic, not bulk data. */
export class ResponseReader {
  readonly #buffer = new ByteWriter();
  #start = 0;
  #position = 0;

  feed(bytes: Buffer, length: number): void {
    this.#buffer.dropFirst(this.#start);
    this.#start = 0;
    this.#buffer.appendBytes(bytes, 0, length);
  }

  /** Undefined when more bytes are needed. Throws ProtocolError on anything but RESP2. */
  next(): Response | undefined {
    this.#position = this.#start;
    const response = this.#read(0);
    if (response !== undefined) this.#start = this.#position;
    else if (this.#buffer.length > MAX_PENDING_BYTES) throw new ProtocolError("reply is too long");
    return response;
  }

  /** Hands over the unparsed bytes, for a link that goes on in another format. */
  takeRest(): Buffer {
    const rest = Buffer.from(this.#buffer.view().subarray(this.#start));
    this.#buffer.clear();
    this.#start = 0;
    return rest;
  }

  #read(depth: number): Response | undefined {
    const { bytes, length } = this.#buffer;
    // A primary that prepares a snapshot keeps the link alive with bare newlines.
    while (depth === 0 && this.#position < length && bytes[this.#position] === LF) {
      this.#start = ++this.#position;
    }
    let end = this.#position;
    while (end + 1 < length && (bytes[end] !== CR || bytes[end + 1] !== LF)) end++;
    if (end + 1 >= length) return undefined;
    const type = String.fromCharCode(bytes[this.#position]);
    const line = new Slice(bytes, this.#position + 1, end);
    this.#position = end + 2;
    if (type === "+") return line.text();
    if (type === "-") return new ErrorResponse(line.text());
    const value = ":$*".includes(type) && depth <= MAX_DEPTH ? parseInteger(line) : undefined;
    if (value === undefined) throw new ProtocolError("malformed reply");
    if (type === ":") return Number(value);
    if (value < 0) return null;
    return type === "$" ? this.#readBulk(Number(value)) : this.#readArray(Number(value), depth);
  }

  #readBulk(length: number): string | undefined {
    const start = this.#position;
    if (start + length + 2 > this.#buffer.length) return undefined;
    this.#position += length + 2;
    return this.#buffer.bytes.toString("latin1", start, start + length);
  }

  #readArray(count: number, depth: number): Response[] | undefined {
    const items: Response[] = [];
    while (items.length < count) {
      const item = this.#read(depth + 1);
      if (item === undefined) return undefined;
      items.push(item);
    }
    return items;
  }
}
