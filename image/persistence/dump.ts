import type { Slice } from "../protocol/slice.ts";
import type { Entry } from "../store/entry.ts";
import { Crc64 } from "./rdb/crc64.ts";
import { check, TruncatedError } from "./rdb/errors.ts";
import { CHECKSUM_BYTES, isReadableVersion, Opcode, WRITTEN_VERSION } from "./rdb/format.ts";
import { RdbInput } from "./rdb/input.ts";
import { RdbOutput } from "./rdb/output.ts";
import { readValue } from "./rdb/read-value.ts";
import type { Target } from "./rdb/target.ts";
import { writeValue } from "./rdb/write-value.ts";
import type { Steps } from "./pieces.ts";

/** A payload ends with the RDB version and a checksum. */
const FOOTER_BYTES = 2 + CHECKSUM_BYTES;

/** What DUMP answers and RESTORE takes. */
export function dumpPayload(entry: Entry, compresses: boolean): Buffer {
  const output = new RdbOutput(compresses);
  const steps = writeValue(output, entry);
  while (steps?.next().done === false);
  return seal(output);
}

/** What FUNCTION DUMP answers. */
export function dumpFunctions(sources: readonly string[], compresses: boolean): Buffer {
  const output = new RdbOutput(compresses);
  for (const source of sources) {
    output.appendByte(Opcode.function);
    output.text(source);
  }
  return seal(output);
}

/** Whether a payload has a version that we read, and the right checksum. */
export function isSealed({ bytes, start, end }: Slice, checksums = true): boolean {
  if (end - start < FOOTER_BYTES) return false;
  if (!isReadableVersion(bytes.readUInt16LE(end - FOOTER_BYTES))) return false;
  if (!checksums) return true;
  const expected = new Crc64().update(bytes, start, end - CHECKSUM_BYTES).digest();
  return expected.equals(bytes.subarray(end - CHECKSUM_BYTES, end));
}

/** Reads a sealed payload. It throws `RdbError`, and may then leave part of the value behind. */
export function readPayload(payload: Slice, target: Target): Entry {
  readBody(payload, function* (input) {
    yield* readValue(input, yield* input.once(() => input.byte()), target);
  });
  const entry = target.db.keyspace.find(target.key);
  check(entry !== undefined, "an empty collection");
  return entry;
}

/** The library sources in a sealed payload. It throws `RdbError`. */
export function readFunctions(payload: Slice): string[] {
  const sources: string[] = [];
  readBody(payload, function* (input) {
    while (input.at < input.end) {
      const opcode = yield* input.once(() => input.byte());
      check(opcode === Opcode.function, "given type is not a function");
      sources.push(yield* input.once(() => input.string().text()));
    }
  });
  return sources;
}

function readBody({ bytes, start, end }: Slice, read: (input: RdbInput) => Steps): void {
  const input = new RdbInput();
  input.supply(bytes, start, end - FOOTER_BYTES);
  if (!read(input).next().done) throw new TruncatedError("the payload ends early");
}

function seal(output: RdbOutput): Buffer {
  output.appendByte(WRITTEN_VERSION);
  output.appendByte(0);
  output.appendBytes(new Crc64().update(output.view()).digest());
  return output.view();
}
