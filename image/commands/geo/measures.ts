import type { Args } from "../../protocol/args.ts";
import { CommandError } from "../../protocol/errors.ts";
import { formatDouble } from "../../protocol/floats.ts";
import type { Reply } from "../../protocol/reply.ts";
import { MAX_LATITUDE, MAX_LONGITUDE, type Position } from "../../store/geo/geohash.ts";

const METERS_PER_UNIT = new Map([
  ["m", 1],
  ["km", 1000],
  ["ft", 0.3048],
  ["mi", 1609.34],
]);

export function positionAt(args: Args, index: number): Position {
  const longitude = args.double(index);
  const latitude = args.double(index + 1);
  if (Math.abs(longitude) <= MAX_LONGITUDE && Math.abs(latitude) <= MAX_LATITUDE) {
    return { longitude, latitude };
  }
  throw new CommandError(
    `ERR invalid longitude,latitude pair ${withSixDecimals(longitude)},${withSixDecimals(latitude)}`,
  );
}

/** The meters in one of the unit. */
export function unitAt(args: Args, index: number): number {
  const meters = METERS_PER_UNIT.get(args.keyword(index));
  if (meters !== undefined) return meters;
  throw new CommandError("ERR unsupported unit provided. please use M, KM, FT, MI");
}

export function replyDistance(reply: Reply, distance: number): void {
  reply.text(distance.toFixed(4));
}

export function replyPosition(reply: Reply, { longitude, latitude }: Position): void {
  reply.array(2);
  for (const degrees of [longitude, latitude]) {
    // Unlike other doubles, these have 17 decimals, and not 17 digits.
    const text = degrees.toFixed(17).replace(/\.?0+$/, "");
    if (reply.protocol === 2) reply.text(text);
    else reply.appendText(`,${text}\r\n`);
  }
}

/** C's `%f`. */
function withSixDecimals(value: number): string {
  if (!Number.isFinite(value) || Object.is(value, -0)) {
    return value === 0 ? "-0.000000" : formatDouble(value);
  }
  return Number.isInteger(value) ? `${BigInt(value)}.000000` : value.toFixed(6);
}
