import { CommandError } from "../../protocol/errors.ts";
import { Slice } from "../../protocol/slice.ts";
import type { Database } from "../database.ts";
import type { Entry } from "../entry.ts";
import type { Region } from "../region.ts";
import { StringValue } from "../string/string-value.ts";
import { DENSE_BYTES, getDense, observe, REGISTER_COUNT, setDense } from "./hll-registers.ts";
import { corrupted, encodeRun, raiseSparse, type Run, runsIn } from "./hll-sparse.ts";

// The header: the magic, the form, three unused bytes, and the last count, little-endian.
const MAGIC = Slice.of("HYLL");
const FORM = 4;
const CACHED_COUNT = 8;
const HEADER_BYTES = 16;
const DENSE = 0;
const SPARSE = 1;
/** The top bit of the cached count. */
const STALE = 0x80;

const notHyperLogLog = new CommandError("WRONGTYPE Key is not a valid HyperLogLog string value.");

/** A view of a string in Redis's HyperLogLog format. */
export class HyperLogLog {
  static readonly type = StringValue.type;
  readonly region: Region;
  readonly #maxSparseBytes: number;

  constructor(region: Region, maxSparseBytes: number) {
    this.region = region;
    this.#maxSparseBytes = maxSparseBytes;
  }

  static emptyBytes(): Buffer {
    const bytes = Buffer.from([...Buffer.alloc(HEADER_BYTES), ...encodeRun(0, REGISTER_COUNT)]);
    MAGIC.copyTo(bytes, 0);
    bytes[FORM] = SPARSE;
    return bytes;
  }

  static open(entry: Entry): HyperLogLog {
    const { bytes, start, length } = StringValue.open(entry).slice;
    if (length < HEADER_BYTES || !MAGIC.matches(bytes, start)) throw notHyperLogLog;
    const form = bytes[start + FORM];
    if (form > SPARSE || (form === DENSE && length !== HEADER_BYTES + DENSE_BYTES)) {
      throw notHyperLogLog;
    }
    // That is about twice the size of the longest sparse form that edits can lead to.
    if (entry.isLarge) throw corrupted;
    return new HyperLogLog(entry, entry.memory.limits["hll-sparse-max-bytes"]);
  }

  /** Stores an empty one under a key that is known to be absent. */
  static add(db: Database, key: Slice): HyperLogLog {
    const value = StringValue.add(db, key, Slice.of(""));
    value.write(0, new Slice(HyperLogLog.emptyBytes()));
    return HyperLogLog.open(value.entry);
  }

  get isDense(): boolean {
    return this.region.bytes[this.region.start + FORM] === DENSE;
  }

  get cachedCount(): bigint | undefined {
    const count = this.region.bytes.readBigInt64LE(this.region.start + CACHED_COUNT);
    return count < 0n ? undefined : count;
  }

  set cachedCount(count: bigint | undefined) {
    const { bytes, start } = this.region;
    if (count === undefined) bytes[start + HEADER_BYTES - 1] |= STALE;
    else bytes.writeBigInt64LE(count, start + CACHED_COUNT);
  }

  /** True if the element raised a register. */
  insert(element: Slice): boolean {
    const { index, rank } = observe(element);
    return this.raise(index, rank);
  }

  raise(index: number, rank: number): boolean {
    const { region } = this;
    if (!this.isDense) {
      const outcome = raiseSparse(region, HEADER_BYTES, index, rank, this.#maxSparseBytes);
      if (outcome === "kept") return false;
      if (outcome === "outgrown") this.makeDense();
    }
    if (this.isDense) {
      if (getDense(region.bytes, region.start + HEADER_BYTES, index) >= rank) return false;
      setDense(region.bytes, region.start + HEADER_BYTES, index, rank);
    }
    this.cachedCount = undefined;
    return true;
  }

  /** One byte for each register. Given those of another, it raises them to the union. */
  registers(into: Uint8Array = new Uint8Array(REGISTER_COUNT)): Uint8Array {
    if (this.isDense) {
      const { bytes, start } = this.region;
      for (let index = 0; index < REGISTER_COUNT; index++) {
        into[index] = Math.max(into[index], getDense(bytes, start + HEADER_BYTES, index));
      }
      return into;
    }
    let index = 0;
    for (const { value, length } of this.runs()) {
      const end = index + length;
      if (end > REGISTER_COUNT) throw corrupted;
      if (value === 0) index = end;
      for (; index < end; index++) into[index] = Math.max(into[index], value);
    }
    if (index !== REGISTER_COUNT) throw corrupted;
    return into;
  }

  /** It must be sparse. */
  runs(): Generator<Run> {
    return runsIn(this.region, HEADER_BYTES);
  }

  /** False if it already was. */
  makeDense(): boolean {
    if (this.isDense) return false;
    const registers = this.registers();
    this.region.splice(HEADER_BYTES, this.region.length - HEADER_BYTES, DENSE_BYTES);
    const { bytes, start } = this.region;
    bytes[start + FORM] = DENSE;
    registers.forEach((value, index) => setDense(bytes, start + HEADER_BYTES, index, value));
    return true;
  }
}
