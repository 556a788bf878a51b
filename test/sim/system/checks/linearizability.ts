import { describe, type Operation, tokensIn } from "../history.ts";

/**
 * Why one key's history is not linearizable, or undefined if it is. The history must end with a
 * read that was called after every answer. Tokens are unique, so the longest read gives the only
 * possible order, and nothing needs to be searched.
 */
export function findAnomaly(history: readonly Operation[]): string | undefined {
  const reads = history.filter((it) => it.token === undefined && it.outcome === "done");
  const writes = new Map(history.flatMap((it) => (it.token ? [[it.token, it] as const] : [])));
  const longest = reads.reduce((best, it) => (it.value!.length > best.value!.length ? it : best));
  const fork = reads.find(({ value }) => !longest.value!.startsWith(value!));
  if (fork) return `${describe(fork)} and ${describe(longest)} disagree on the order of writes`;
  const order = tokensIn(longest.value!);
  return findMisfit(order, writes) ?? findTimeTravel(order, writes, reads);
}

function findMisfit(order: readonly string[], writes: ReadonlyMap<string, Operation>) {
  const seen = new Set<string>();
  for (const token of order) {
    const write = writes.get(token);
    if (write === undefined) return `${token}was read, and never written`;
    if (write.outcome === "refused") return `${describe(write)} was refused, and took effect`;
    if (seen.has(token)) return `${describe(write)} took effect twice`;
    seen.add(token);
  }
  const misplaced = writes
    .values()
    .find((it) => it.outcome === "done" && order[it.position! - 1] !== it.token);
  return misplaced && `${describe(misplaced)} is not at ${misplaced.position}, as it was told`;
}

/** Each call must take effect after all that come before it in the order were made. */
function findTimeTravel(
  order: readonly string[],
  writes: ReadonlyMap<string, Operation>,
  reads: readonly Operation[],
) {
  const readsByLength = Map.groupBy(reads, ({ value }) => tokensIn(value!).length);
  const groups = order.flatMap((token, at) => [[writes.get(token)!], readsByLength.get(at + 1)]);
  let latest: Operation | undefined;
  for (const group of [readsByLength.get(0), ...groups]) {
    const early = group?.find(({ returnedMs }) => latest && returnedMs < latest.calledMs);
    if (early) return `${describe(latest!)} took effect before ${describe(early)}, which was over`;
    for (const it of group ?? []) if (!latest || it.calledMs > latest.calledMs) latest = it;
  }
  return undefined;
}
