import { minBy } from "../../support.ts";

export interface Place {
  readonly node?: string | undefined;
  readonly zone?: string | undefined;
}

/** A shard's primary, and the replicas that could take over from it. */
export interface Choice<P extends Place> {
  readonly primary: P;
  readonly others: readonly P[];
}

/** Losing a zone takes more along than losing a node, so zones are evened out first. */
const ZONE_WEIGHT = 10_000;

/** How many primaries each zone and each node has. */
export class Crowding {
  readonly #zones = new Map<string | undefined, number>();
  readonly #nodes = new Map<string | undefined, number>();

  constructor(primaries: readonly Place[]) {
    for (const place of primaries) this.add(place);
  }

  add({ zone, node }: Place, change = 1): void {
    this.#zones.set(zone, (this.#zones.get(zone) ?? 0) + change);
    this.#nodes.set(node, (this.#nodes.get(node) ?? 0) + change);
  }

  at({ zone, node }: Place): number {
    return (this.#zones.get(zone) ?? 0) * ZONE_WEIGHT + (this.#nodes.get(node) ?? 0);
  }

  /** Makes the move, and returns how much more crowded things are for it. */
  move(from: Place, to: Place): number {
    this.add(from, -1);
    const change = this.at(to) - this.at(from);
    this.add(to);
    return change;
  }

  costOf(from: Place, to: Place): number {
    const change = this.move(from, to);
    this.move(to, from);
    return change;
  }
}

/** The next replica to promote so that primaries are spread more evenly, if there is one. */
export function planSpread<P extends Place>(shards: readonly Choice<P>[]): P | undefined {
  const crowding = new Crowding(shards.map(({ primary }) => primary));
  const swaps = shards.flatMap(({ primary, others }) =>
    others.map((to) => ({ from: primary, to })),
  );
  const cost = ({ from, to }: (typeof swaps)[number]): number => crowding.costOf(from, to);
  const best = minBy(swaps, cost);
  if (best === undefined || cost(best) < 0) return best?.to;
  // A handover that gains nothing by itself can make room for one that does.
  const opener = swaps.find((first) => {
    if (cost(first) !== 0) return false;
    crowding.move(first.from, first.to);
    const opensUp = swaps.some((second) => second.from !== first.from && cost(second) < 0);
    crowding.move(first.to, first.from);
    return opensUp;
  });
  return opener?.to;
}
