import type { Command } from "../../commands/table/build.ts";

/** Each doubling of the duration has 32 buckets, so a figure is within about 3% of the truth. */
const PRECISION_BITS = 5;
const STEPS = 1 << PRECISION_BITS;
const TICKS_PER_MICRO = 16;
const MAX_TICKS = 2 ** 30;
const BUCKETS = bucketOf(MAX_TICKS) + 1;

/** How long the calls of one command took. */
export class Histogram {
  count = 0;
  readonly #buckets = new Float64Array(BUCKETS);

  record(micros: number): void {
    this.count++;
    this.#buckets[bucketOf(Math.min(micros * TICKS_PER_MICRO, MAX_TICKS) | 0)]++;
  }

  /** In microseconds, rounded up. */
  percentile(percent: number): number {
    let remaining = Math.max(1, Math.ceil((this.count * percent) / 100));
    return upperMicros(this.#buckets.findIndex((count) => (remaining -= count) <= 0));
  }

  /** For each power of two of microseconds that adds any, the calls that took less. */
  cumulative(): [micros: number, calls: number][] {
    const totals = new Map<number, number>();
    let total = 0;
    for (const [bucket, count] of this.#buckets.entries()) {
      if (count === 0) continue;
      totals.set(2 ** Math.max(0, Math.ceil(Math.log2(upperMicros(bucket)))), (total += count));
    }
    return [...totals];
  }
}

/** A histogram for each command that has run. */
export class Histograms {
  #byId: (Histogram | undefined)[] = [];

  of(command: Command): Histogram | undefined {
    return this.#byId[command.id];
  }

  record({ id }: Command, micros: number): void {
    while (this.#byId.length <= id) this.#byId.push(undefined);
    (this.#byId[id] ??= new Histogram()).record(micros);
  }

  clear(): void {
    this.#byId = [];
  }
}

function bucketOf(ticks: number): number {
  const shift = Math.max(0, 31 - PRECISION_BITS - Math.clz32(ticks));
  return shift * STEPS + (ticks >> shift);
}

function upperMicros(bucket: number): number {
  const shift = Math.max(0, Math.floor(bucket / STEPS) - 1);
  return ((bucket - shift * STEPS + 1) * 2 ** shift) / TICKS_PER_MICRO;
}
