import type { Lab } from "./lab.ts";

export interface Row {
  readonly title: string;
  readonly unit: string;
  /** The highest acceptable ratio of our figure to Redis's. */
  readonly maxRatio?: number;
  readonly minRatio?: number;
  /** The highest acceptable figure of ours, where the target is not a ratio. */
  readonly maxValue?: number;
}

/** One experiment. It runs for each server in turn, and gives a figure for each of its rows. */
export interface Scenario<Name extends string = string> {
  readonly rows: Record<Name, Row>;
  /** For the slow ones. The default is `BENCH_ROUNDS`, or 3. */
  readonly rounds?: number;
  measure(lab: Lab): Promise<Record<NoInfer<Name>, number>>;
}

export function scenario<Name extends string>(definition: Scenario<Name>): Scenario<Name> {
  return definition;
}
