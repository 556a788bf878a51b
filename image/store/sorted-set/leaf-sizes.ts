const GROUP_BITS = 7;
const GROUP_LEAVES = 1 << GROUP_BITS;

/**
 * How many members each leaf has, with a subtotal for each group of leaves. Turning a rank into a
 * leaf or back takes several hundred additions at ten million members, and touches no leaf.
 */
export class LeafSizes {
  #sizes: number[] = [];
  #subtotals: number[] = [];

  of(leaf: number): number {
    return this.#sizes[leaf];
  }

  add(leaf: number, change: number): void {
    this.#sizes[leaf] += change;
    this.#subtotals[leaf >> GROUP_BITS] += change;
  }

  /** The number of members in the leaves before this one. */
  before(leaf: number): number {
    let total = 0;
    for (let group = 0; group < leaf >> GROUP_BITS; group++) total += this.#subtotals[group];
    for (let at = leaf & -GROUP_LEAVES; at < leaf; at++) total += this.#sizes[at];
    return total;
  }

  /** The leaf that holds a rank, which must exist. */
  leafAt(rank: number): number {
    let group = 0;
    while (rank >= this.#subtotals[group]) rank -= this.#subtotals[group++];
    let leaf = group << GROUP_BITS;
    while (rank >= this.#sizes[leaf]) rank -= this.#sizes[leaf++];
    return leaf;
  }

  /** Adds an empty leaf. */
  insert(leaf: number): void {
    if (this.#sizes.length % GROUP_LEAVES === 0) this.#subtotals.push(0);
    this.#sizes.splice(leaf, 0, 0);
    this.#shiftGroups(leaf, 1);
  }

  remove(leaf: number, count: number): void {
    const sizes = this.#sizes;
    const subtotals = this.#subtotals;
    if (count === 1) {
      this.add(leaf, -sizes[leaf]);
      this.#shiftGroups(leaf, -1);
    }
    sizes.splice(leaf, count);
    subtotals.length = Math.ceil(sizes.length / GROUP_LEAVES);
    if (count === 1) return;
    subtotals.fill(0);
    for (let at = 0; at < sizes.length; at++) subtotals[at >> GROUP_BITS] += sizes[at];
  }

  clone(): LeafSizes {
    const clone = new LeafSizes();
    clone.#sizes = this.#sizes.slice();
    clone.#subtotals = this.#subtotals.slice();
    return clone;
  }

  /** Counts the first leaf of each later group into it from the group before, or back out. */
  #shiftGroups(leaf: number, direction: 1 | -1): void {
    const subtotals = this.#subtotals;
    for (let group = (leaf >> GROUP_BITS) + 1; group < subtotals.length; group++) {
      const moved = this.#sizes[group << GROUP_BITS] * direction;
      subtotals[group - 1] -= moved;
      subtotals[group] += moved;
    }
  }
}
