import { ByteWriter } from "../../../protocol/byte-writer.ts";
import { Slice } from "../../../protocol/slice.ts";
import { ValueType } from "../../../store/entry-layout.ts";
import { LargeString } from "../../../store/string/large-string.ts";
import { StringValue } from "../../../store/string/string-value.ts";
import { PIECE_BYTES, type Steps } from "../../pieces.ts";
import type { RdbInput } from "../input.ts";
import { compress, compressedBound } from "../lzf.ts";
import type { RdbOutput } from "../output.ts";
import type { Target } from "../target.ts";

/** The compressed length comes first, so the compressed bytes must be held until all are known. */
const MAX_HELD_BYTES = 8 * 1024 * 1024;
/** A claimed length is trusted only up to this multiple of the bytes that have arrived. */
const GROWTH = 8;

export function* writeLongString(output: RdbOutput, value: StringValue): Steps {
  const compressed = output.compresses ? yield* compressInPieces(value) : undefined;
  if (compressed === undefined) output.count(value.length);
  else output.compressedHeader(compressed.length, value.length);
  for (const piece of piecesOf(compressed === undefined ? value.pieces() : [compressed])) {
    output.appendSlice(piece);
    yield;
  }
}

/** Whether the next string is read in one unit. */
export function isShortString(input: RdbInput): boolean {
  return input.peekPlainLength() <= PIECE_BYTES;
}

export function* readString(input: RdbInput, target: Target): Steps {
  const { db, key, expiry } = target;
  if (yield* input.once(() => isShortString(input))) {
    yield* input.once(() => StringValue.add(db, key, input.string(), expiry));
    return;
  }
  const length = yield* input.once(() => input.stringLength());
  db.add(key, ValueType.string, 0, expiry);
  for (let filled = 0; filled < length;) {
    const piece = yield* input.once(() => input.some(length - filled));
    piece.copyTo(roomFor(target, filled + piece.length, length), filled);
    filled += piece.length;
  }
}

/** Cuts slices down to a size that is quick to handle. */
export function* piecesOf(slices: Iterable<Slice>): Generator<Slice> {
  for (const { bytes, start, end } of slices) {
    for (let at = start; at < end; at += PIECE_BYTES) {
      yield new Slice(bytes, at, Math.min(at + PIECE_BYTES, end));
    }
  }
}

function* compressInPieces(value: StringValue): Steps<Slice | undefined> {
  const held = new ByteWriter();
  let length = 0;
  for (const piece of piecesOf(value.pieces())) {
    held.reserve(compressedBound(piece.length));
    held.length = compress(piece, held.bytes, held.length);
    length += piece.length;
    if (held.length >= length || held.length > MAX_HELD_BYTES) return undefined;
    yield;
  }
  return new Slice(held.view());
}

function roomFor({ db, key }: Target, needed: number, length: number): Buffer {
  const entry = db.keyspace.find(key)!;
  const current = entry.large as LargeString | undefined;
  if (current !== undefined && current.length >= needed) return current.slice.bytes;
  let capacity = length;
  while (capacity / GROWTH >= Math.max(needed, PIECE_BYTES))
    capacity = Math.ceil(capacity / GROWTH);
  const grown = new LargeString(db.memory.heap, capacity);
  current?.slice.copyTo(grown.slice.bytes, 0);
  db.reset(entry, ValueType.string, 0);
  entry.attach(grown);
  return grown.slice.bytes;
}
