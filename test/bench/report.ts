import type { Row } from "./scenario.ts";

/** One figure for each round. */
export interface Result extends Row {
  readonly shoal: number[];
  readonly redis: number[];
}

export const TABLE_HEADER =
  "| Work | Shoal | Redis | Ratio (spread) | Target | |\n|---|--:|--:|--:|--:|---|";

export function ratioOf(result: Result) {
  return median(ratios(result));
}

export function isMet(result: Result) {
  const { maxRatio, minRatio, maxValue } = result;
  if (maxValue !== undefined) return median(result.shoal) <= maxValue;
  return ratioOf(result) <= (maxRatio ?? Infinity) && ratioOf(result) >= (minRatio ?? 0);
}

export function tableRow(result: Result) {
  const { title, unit, shoal, redis } = result;
  const all = ratios(result);
  const spread =
    all.length > 1 ? ` (${Math.min(...all).toFixed(2)}-${Math.max(...all).toFixed(2)})` : "";
  const ratio = Number.isFinite(ratioOf(result)) ? ratioOf(result).toFixed(2) + spread : "";
  const target = targetOf(result);
  const verdict = target && (isMet(result) ? "met" : "**missed**");
  return `| ${[title, figure(shoal, unit), figure(redis, unit), ratio, target, verdict].join(" | ")} |`;
}

/** A bar for each row whose target is a highest ratio, with a mark at that target. */
export function chart(results: readonly Result[]) {
  const rows = results.filter(({ maxRatio }) => maxRatio !== undefined);
  const [left, unit, pitch, top] = [400, 180, 22, 34];
  const x = (ratio: number) => (left + Math.min(ratio, 2.2) * unit).toFixed(1);
  const height = top + rows.length * pitch + 8;
  const bars = rows.map((row, index) => {
    const y = top + index * pitch;
    const width = Number(x(ratioOf(row))) - left;
    return [
      `<text x="${left - 8}" y="${y + 12}" text-anchor="end">${row.title.replace(/[<&]/g, " ")}</text>`,
      `<rect x="${left}" y="${y}" width="${width.toFixed(1)}" height="15" fill="${isMet(row) ? "#2a7f9e" : "#d9822b"}"/>`,
      `<path d="M${x(row.maxRatio!)} ${y - 1}v17" stroke="#222" stroke-width="2"/>`,
      `<text x="${left + 2.25 * unit}" y="${y + 12}">${ratioOf(row).toFixed(2)}</text>`,
    ].join("");
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 850 ${height}" font-family="sans-serif" font-size="12">`,
    `<rect width="850" height="${height}" fill="#fff"/>`,
    `<text x="${left - 8}" y="20" text-anchor="end">Shoal as a ratio to Redis: shorter is better; the mark is the target</text>`,
    `<text x="${x(1)}" y="20" text-anchor="middle">Redis</text>`,
    ...bars,
    `<path d="M${x(1)} 26V${height - 4}" stroke="#888" stroke-dasharray="3"/>`,
    "</svg>\n",
  ].join("\n");
}

function ratios({ shoal, redis }: Result) {
  return shoal.map((value, round) => value / redis[round]);
}

function targetOf({ maxRatio, minRatio, maxValue, unit }: Row) {
  if (maxValue !== undefined) return `≤ ${maxValue} ${unit}`;
  if (minRatio !== undefined) return `≥ ${minRatio}`;
  return maxRatio === undefined ? "" : `≤ ${maxRatio}`;
}

function figure(values: number[], unit: string) {
  return Number.isNaN(median(values)) ? "" : `${Number(median(values).toPrecision(3))} ${unit}`;
}

export function median(values: number[]) {
  return values.toSorted((left, right) => left - right)[values.length >> 1];
}
