import { ProtocolError } from "../protocol/errors.ts";

const MARK_BYTES = 40;
const MAX_HEADER_BYTES = 1024;
const LF = 0x0a;

/**
 * Finds the RDB file in what follows +FULLRESYNC: `$length` and that many bytes, or `$EOF:mark`
 * and everything up to the same mark. A primary sends nothing after the mark until it is answered.
 */
export class SnapshotFraming {
  isComplete = false;
  /** 0 while it is unknown. */
  totalBytes = 0;
  readBytes = 0;
  readonly #consume: (piece: Buffer) => void;
  /** Undefined once the header has been read. */
  #header: string | undefined = "";
  #mark: Buffer | undefined;
  /** The latest bytes, kept back since they may be the mark. */
  #tail: Buffer = Buffer.alloc(0);

  /** A piece is valid during the call. */
  constructor(consume: (piece: Buffer) => void) {
    this.#consume = consume;
  }

  /** Returns the bytes that lie beyond the snapshot. Throws ProtocolError. */
  feed(bytes: Buffer): Buffer {
    const body = this.#readHeader(bytes);
    if (this.#header !== undefined || this.isComplete) return body;
    if (this.#mark !== undefined) {
      this.#readUpToMark(body, this.#mark);
      return body.subarray(body.length);
    }
    const length = Math.min(body.length, this.totalBytes - this.readBytes);
    this.#emit(body.subarray(0, length));
    this.isComplete = this.readBytes === this.totalBytes;
    return body.subarray(length);
  }

  #readHeader(bytes: Buffer): Buffer {
    let at = 0;
    for (; this.#header !== undefined && at < bytes.length; at++) {
      if (bytes[at] !== LF) this.#header += String.fromCharCode(bytes[at]);
      // Bare newlines keep the link alive while the snapshot is being made.
      else if (this.#header !== "") this.#begin(this.#header.trimEnd());
      if ((this.#header?.length ?? 0) > MAX_HEADER_BYTES) {
        throw new ProtocolError("the snapshot's header is too long");
      }
    }
    return bytes.subarray(at);
  }

  #begin(header: string): void {
    const [, mark, length] = /^\$(?:EOF:(.{40})|(\d{1,15}))$/s.exec(header) ?? [];
    if (mark !== undefined) this.#mark = Buffer.from(mark, "latin1");
    else if (length !== undefined) this.totalBytes = Number(length);
    else throw new ProtocolError(`expected a snapshot, but the primary sent '${header}'`);
    this.#header = undefined;
  }

  #readUpToMark(bytes: Buffer, mark: Buffer): void {
    const surplus = Math.max(0, this.#tail.length + bytes.length - MARK_BYTES);
    const fromTail = Math.min(surplus, this.#tail.length);
    this.#emit(this.#tail.subarray(0, fromTail));
    this.#emit(bytes.subarray(0, surplus - fromTail));
    this.#tail = Buffer.concat([this.#tail.subarray(fromTail), bytes.subarray(surplus - fromTail)]);
    this.isComplete = this.#tail.equals(mark);
  }

  #emit(piece: Buffer): void {
    this.readBytes += piece.length;
    if (piece.length > 0) this.#consume(piece);
  }
}
