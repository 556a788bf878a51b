/** Which writes a server holds. */
export interface Lineage {
  /** Its replication ID, then those that it had before. Empty if it holds nothing. */
  readonly ids: readonly string[];
  readonly offset: number;
}

/**
 * Whether the group has moved on from this history. A deposed primary's offset can be the highest
 * of all, but it counts writes that its successor never had.
 */
function isSuperseded({ ids }: Lineage, all: readonly Lineage[]): boolean {
  return all.some((other) => other.ids.indexOf(ids[0]) > 0 && !ids.includes(other.ids[0]));
}

/** Negative if `left` holds newer data than `right`, in the light of what `all` remember. */
export function compareLineages(left: Lineage, right: Lineage, all: readonly Lineage[]): number {
  const rank = (lineage: Lineage): number =>
    lineage.ids.length === 0 ? 2 : Number(isSuperseded(lineage, all));
  return rank(left) - rank(right) || right.offset - left.offset;
}
