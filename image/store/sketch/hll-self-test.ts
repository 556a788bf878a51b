import type { Random } from "../../host/host.ts";
import { Slice } from "../../protocol/slice.ts";
import type { Region } from "../region.ts";
import {
  DENSE_BYTES,
  estimate,
  getDense,
  MAX_REGISTER,
  REGISTER_COUNT,
  setDense,
} from "./hll-registers.ts";
import { HyperLogLog } from "./hyperloglog.ts";

const PACKING_ROUNDS = 16;
const LARGEST_COUNT = 1_000_000;
/** Six standard errors. */
const TOLERANCE = (6 * 1.04) / Math.sqrt(REGISTER_COUNT);

/** Describes the first fault that it finds in the HyperLogLog code, if there is one. */
export function selfTest(random: Random, maxSparseBytes: number): string | undefined {
  return checkPacking(random) ?? checkCounting(random, maxSparseBytes);
}

function checkPacking(random: Random): string | undefined {
  const packed = Buffer.alloc(DENSE_BYTES);
  for (let round = 0; round < PACKING_ROUNDS; round++) {
    const values = random.bytes(REGISTER_COUNT).map((byte) => byte & MAX_REGISTER);
    values.forEach((value, index) => setDense(packed, 0, index, value));
    const wrong = values.findIndex((value, index) => getDense(packed, 0, index) !== value);
    if (wrong >= 0) return `register ${wrong} did not keep its value`;
  }
  return undefined;
}

function checkCounting(random: Random, maxSparseBytes: number): string | undefined {
  const dense = new HyperLogLog(new LooseRegion(HyperLogLog.emptyBytes()), maxSparseBytes);
  const growing = new HyperLogLog(new LooseRegion(HyperLogLog.emptyBytes()), maxSparseBytes);
  const element = new Slice(random.bytes(12));
  dense.makeDense();
  for (let added = 0, checkpoint = 1; checkpoint <= LARGEST_COUNT; checkpoint *= 10) {
    for (; added < checkpoint; added++) {
      element.bytes.writeUInt32LE(added);
      dense.insert(element);
      growing.insert(element);
    }
    const count = estimate(dense.registers());
    if (growing.isDense && added * 3 + 18 < maxSparseBytes) return "the sparse form was not used";
    if (estimate(growing.registers()) !== count) return "the sparse and dense forms disagree";
    if (Math.abs(count - added) > Math.ceil(added * TOLERANCE) + 1) {
      return `${added} elements were counted as ${count}`;
    }
  }
  return undefined;
}

/** Bytes outside the store. */
class LooseRegion implements Region {
  readonly start = 0;
  bytes: Buffer;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
  }

  get length(): number {
    return this.bytes.length;
  }

  splice(at: number, removed: number, inserted: number): void {
    const parts = [this.bytes.subarray(0, at), Buffer.alloc(inserted)];
    this.bytes = Buffer.concat([...parts, this.bytes.subarray(at + removed)]);
  }
}
