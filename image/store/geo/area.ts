import type { Position } from "./geohash.ts";

/** The sphere that Redis measures on. */
export const EARTH_RADIUS_METERS = 6372797.560856;
export const RADIANS_PER_DEGREE = Math.PI / 180;

/** A circle or a box, in meters. Both have a half-width and a half-height. */
export interface Shape {
  readonly isBox: boolean;
  readonly halfWidth: number;
  readonly halfHeight: number;
}

export interface Area extends Shape {
  readonly center: Position;
}

/** In meters, by the haversine formula. */
export function distanceBetween(from: Position, to: Position): number {
  const across = Math.sin((radians(to.longitude) - radians(from.longitude)) / 2);
  if (across === 0) return northSouthDistance(from, to);
  const up = Math.sin((radians(to.latitude) - radians(from.latitude)) / 2);
  const narrowing = Math.cos(radians(from.latitude)) * Math.cos(radians(to.latitude));
  const haversine = Math.min(1, up * up + narrowing * across * across);
  return 2 * EARTH_RADIUS_METERS * Math.asin(Math.sqrt(haversine));
}

/** The distance from the center, or undefined for a position outside the area. */
export function distanceWithin(area: Area, position: Position): number | undefined {
  const { center, halfWidth, halfHeight } = area;
  if (area.isBox) {
    const abreast = { longitude: center.longitude, latitude: position.latitude };
    if (northSouthDistance(center, position) > halfHeight) return undefined;
    if (distanceBetween(position, abreast) > halfWidth) return undefined;
  }
  const distance = distanceBetween(center, position);
  return area.isBox || distance <= halfWidth ? distance : undefined;
}

function northSouthDistance(from: Position, to: Position): number {
  return EARTH_RADIUS_METERS * Math.abs(radians(to.latitude) - radians(from.latitude));
}

function radians(degrees: number): number {
  return degrees * RADIANS_PER_DEGREE;
}
