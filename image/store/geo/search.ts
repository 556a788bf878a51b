import type { Slice } from "../../protocol/slice.ts";
import type { SortedSet } from "../sorted-set/sorted-set.ts";
import { type Area, distanceWithin, EARTH_RADIUS_METERS, RADIANS_PER_DEGREE } from "./area.ts";
import {
  type Cell,
  cellAt,
  FINEST_LEVEL,
  firstScoreIn,
  positionOf,
  scoresPerCell,
  southEdge,
  westEdge,
} from "./geohash.ts";

const HALF_EQUATOR_METERS = 20037726.37;
/** A search with a limit reads this many members between looks at what it has. */
const BATCH_MEMBERS = 128;

/** Steps east and north. Unsorted results come in this order, as they do from Redis. */
const NEIGHBOURHOOD = [
  [0, 0],
  [0, 1],
  [0, -1],
  [1, 0],
  [-1, 0],
  [1, 1],
  [-1, 1],
  [1, -1],
  [-1, -1],
] as const;

export interface Place {
  readonly member: Slice;
  readonly score: number;
  /** In meters. */
  readonly distance: number;
}

/** How far an area reaches from its center, in degrees. */
interface Reach {
  readonly longitude: number;
  readonly latitude: number;
}

/** The first `limit` members that it comes across in the area. */
export function placesIn(zset: SortedSet, area: Area, limit: number): Place[] {
  const places: Place[] = [];
  const consider = (member: Slice, score: number): void => {
    const distance = distanceWithin(area, positionOf(score));
    if (distance !== undefined) places.push({ member: member.copy(), score, distance });
  };
  const cells = coveringCells(area);
  // On a coarse grid, the neighbours to both sides are one cell.
  for (const firstScore of new Set(cells.map(firstScoreIn))) {
    const end = zset.countBelowScore(firstScore + scoresPerCell(cells[0].level), false);
    let rank = zset.countBelowScore(firstScore, false);
    for (; rank < end && places.length < limit; rank += BATCH_MEMBERS) {
      zset.range(rank, Math.min(end, rank + BATCH_MEMBERS), false, consider);
    }
  }
  return places.slice(0, limit);
}

/** The center's cell, on a grid so coarse that its neighbours hold the rest, and those it touches. */
function coveringCells(area: Area): Cell[] {
  const reach = reachOf(area);
  let middle = cellAt(area.center, likelyLevel(area));
  if (middle.level > 1 && spills(area, reach, middle, 1).some(Boolean)) {
    middle = cellAt(area.center, middle.level - 1);
  }
  const { level } = middle;
  const [north, south, east, west] = spills(area, reach, middle, 0);
  const isTouched = ([eastward, northward]: readonly number[]): boolean =>
    [west, true, east][eastward + 1] && [south, true, north][northward + 1];
  return NEIGHBOURHOOD.filter((step) => level === 1 || isTouched(step)).map(([across, up]) => ({
    column: wrap(middle.column, across, level),
    row: wrap(middle.row, up, level),
    level,
  }));
}

/** Whether the area reaches the far edge of the cell so many steps north, south, east and west. */
function spills({ center }: Area, reach: Reach, cell: Cell, steps: number): boolean[] {
  const { column, row, level } = cell;
  return [
    southEdge(wrap(row, steps, level) + 1, level) <= center.latitude + reach.latitude,
    southEdge(wrap(row, -steps, level), level) >= center.latitude - reach.latitude,
    westEdge(wrap(column, steps, level) + 1, level) <= center.longitude + reach.longitude,
    westEdge(wrap(column, -steps, level), level) >= center.longitude - reach.longitude,
  ];
}

function reachOf({ center, halfWidth, halfHeight }: Area): Reach {
  const latitude = halfHeight / EARTH_RADIUS_METERS / RADIANS_PER_DEGREE;
  // A meter is the most degrees of longitude on the side that faces the pole.
  const narrowing = Math.cos((Math.abs(center.latitude) + latitude) * RADIANS_PER_DEGREE);
  return { latitude, longitude: halfWidth / EARTH_RADIUS_METERS / narrowing / RADIANS_PER_DEGREE };
}

function likelyLevel({ center, isBox, halfWidth, halfHeight }: Area): number {
  const radius = isBox ? Math.hypot(halfWidth, halfHeight) : halfWidth;
  if (radius === 0) return FINEST_LEVEL;
  const fitting = Math.ceil(Math.log2(HALF_EQUATOR_METERS / radius)) - 1;
  const polar = [66, 80].filter((latitude) => Math.abs(center.latitude) > latitude).length;
  return Math.max(1, Math.min(FINEST_LEVEL, fitting - polar));
}

function wrap(index: number, steps: number, level: number): number {
  return steps === 0 ? index : (index + steps) & (2 ** level - 1);
}
