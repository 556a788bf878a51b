import type { Progress } from "../api/status.ts";
import type { PodReport, Report, ShardReport } from "./report.ts";

const BAR_WIDTH = 30;
const UNITS = ["B", "KiB", "MiB", "GiB", "TiB"];
const COUNTED: Readonly<Record<string, string>> = {
  Resharding: " slots",
  Rolling: " pods",
  Restoring: " bytes",
};

export function describeReport(report: Report): string {
  const { namespace, name, mode, state, readyPods, message, progress, sentinels = [] } = report;
  const facts = [`${mode} mode`, ...(readyPods ? [`${readyPods} pods ready`] : [])];
  const groups = [
    ...report.topology.map((shard) => ({ title: describeShard(shard), pods: shard.pods })),
    ...(sentinels.length > 0 ? [{ title: "Sentinels", pods: sentinels }] : []),
  ];
  const row = aligner(groups.flatMap(({ pods }) => pods.map(podCells)));
  const notes = [
    ...(report.warnings ?? []).map((warning) => `Warning: ${warning}`),
    ...(report.refusedSettings ?? []).map((one) => `Not applied: ${one.name}: ${one.reason}`),
    ...report.unread.map((reason) => `Figures are missing: ${reason}`),
  ];
  const paragraphs = [
    [
      `${namespace}/${name}: ${state} (${facts.join(", ")})`,
      ...(message ? [message] : []),
      ...(progress ? [describeProgress(progress)] : []),
      ...describeCopies(report),
    ],
    ...groups.map(({ title, pods }) => [title, ...pods.map((pod) => `  ${row(podCells(pod))}`)]),
    notes,
  ];
  return paragraphs
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.map(printable).join("\n"))
    .join("\n\n");
}

export function describeProgress({ operation, done, remaining }: Progress): string {
  const total = done + remaining;
  const bar = "#".repeat(Math.floor((BAR_WIDTH * done) / (total || 1))).padEnd(BAR_WIDTH, ".");
  return `${operation} [${bar}] ${count(done)} of ${count(total)}${COUNTED[operation] ?? ""}`;
}

function describeCopies({ backup, bootstrap }: Report): string[] {
  const lagBytes = bootstrap?.lagBytes;
  return [
    ...(lagBytes === undefined ? [] : [`Lag behind the source: ${bytes(lagBytes)}`]),
    ...(backup?.lastGood ? [`Last backup: ${backup.lastGood}, at ${backup.lastGoodAt}`] : []),
  ];
}

function describeShard(shard: ShardReport): string {
  const { index, slots, slotCount, keys, memoryBytes, maxMemoryBytes } = shard;
  const limit = maxMemoryBytes === undefined ? "" : ` of ${bytes(maxMemoryBytes)}`;
  return [
    `Shard ${index}`,
    ...(slotCount === undefined
      ? []
      : [slots ? `slots ${slots} (${count(slotCount)})` : "no slots"]),
    ...(keys === undefined ? [] : [`${count(keys)} ${keys === 1 ? "key" : "keys"}`]),
    ...(memoryBytes === undefined ? [] : [bytes(memoryBytes) + limit]),
  ].join("   ");
}

function podCells({
  name,
  role,
  spare,
  zone,
  node,
  ready,
  problem,
  lagBytes,
}: PodReport): string[] {
  const lag = lagBytes === undefined ? "" : `, lag ${bytes(lagBytes)}`;
  const health = ready ? `ready${lag}` : `NOT READY${problem ? `: ${problem}` : ""}`;
  return [name, `${role ?? "-"}${spare ? " (spare)" : ""}`, zone ?? "-", node ?? "-", health];
}

function aligner(rows: readonly string[][]): (cells: readonly string[]) => string {
  const widths = rows[0]?.map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  return (cells) =>
    cells
      .map((cell, column) => cell.padEnd(widths[column]))
      .join("   ")
      .trimEnd();
}

function count(number: number): string {
  return number.toLocaleString("en-US");
}

function bytes(size: number): string {
  const power = Math.min(UNITS.length - 1, Math.floor(Math.log2(Math.max(size, 1)) / 10));
  return `${(size / 1024 ** power).toFixed(power === 0 ? 0 : 1)} ${UNITS[power]}`;
}

/** A status can quote a spec, whose text must not act on the terminal. */
export function printable(line: string): string {
  return line.replace(/\p{Cc}/gu, " ");
}
