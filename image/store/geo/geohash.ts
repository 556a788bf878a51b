export interface Position {
  readonly longitude: number;
  readonly latitude: number;
}

/** One square of a grid that halves the map `level` times each way. */
export interface Cell {
  readonly column: number;
  readonly row: number;
  readonly level: number;
}

export const MAX_LONGITUDE = 180;
/** The edge of the Web Mercator map. */
export const MAX_LATITUDE = 85.05112878;
/** Two coordinates of this many bits fit in a score exactly. */
export const FINEST_LEVEL = 26;

const BASE_32 = "0123456789bcdefghjkmnpqrstuvwxyz";

export function cellAt(position: Position, level: number, maxLatitude = MAX_LATITUDE): Cell {
  const index = (value: number, max: number): number =>
    Math.floor(((value + max) / (2 * max)) * 2 ** level);
  return {
    column: index(position.longitude, MAX_LONGITUDE),
    row: index(position.latitude, maxLatitude),
    level,
  };
}

export function westEdge(column: number, level: number): number {
  return (column / 2 ** level) * (2 * MAX_LONGITUDE) - MAX_LONGITUDE;
}

export function southEdge(row: number, level: number): number {
  return (row / 2 ** level) * (2 * MAX_LATITUDE) - MAX_LATITUDE;
}

/** The bits of column and row, interleaved. So the positions in a cell are one range of scores. */
export function firstScoreIn({ column, row, level }: Cell): number {
  const weave = (columnBits: number, rowBits: number): number =>
    ((spread(columnBits) << 1) | spread(rowBits)) >>> 0;
  return (weave(column >>> 16, row >>> 16) * 2 ** 32 + weave(column, row)) * scoresPerCell(level);
}

export function scoresPerCell(level: number): number {
  return 4 ** (FINEST_LEVEL - level);
}

export function scoreAt(position: Position): number {
  return firstScoreIn(cellAt(position, FINEST_LEVEL));
}

/** The middle of the score's cell. A score that no position has still gives one on the map. */
export function positionOf(score: number): Position {
  const low = Math.trunc(score) >>> 0;
  const high = Math.floor(Math.trunc(score) / 2 ** 32) >>> 0;
  const middle = (edge: typeof westEdge, shift: number): number => {
    const index = gather(high >>> shift) * 2 ** 16 + gather(low >>> shift);
    return (edge(index, FINEST_LEVEL) + edge(index + 1, FINEST_LEVEL)) / 2;
  };
  return {
    longitude: Math.min(middle(westEdge, 1), MAX_LONGITUDE),
    latitude: Math.min(middle(southEdge, 0), MAX_LATITUDE),
  };
}

/** The standard geohash, whose grid reaches the poles. Its eleventh digit is beyond what we hold. */
export function geohashText(position: Position): string {
  const bits = firstScoreIn(cellAt(position, FINEST_LEVEL, 90));
  let text = "";
  for (let shift = 2 * FINEST_LEVEL - 5; shift >= 0; shift -= 5) {
    text += BASE_32[Math.floor(bits / 2 ** shift) % 32];
  }
  return `${text}0`;
}

/** Moves the low 16 bits to the even places. */
function spread(bits: number): number {
  bits = ((bits & 0xff00) << 8) | (bits & 0xff);
  bits = (bits | (bits << 4)) & 0x0f0f0f0f;
  bits = (bits | (bits << 2)) & 0x33333333;
  return (bits | (bits << 1)) & 0x55555555;
}

function gather(bits: number): number {
  bits &= 0x55555555;
  bits = (bits | (bits >> 1)) & 0x33333333;
  bits = (bits | (bits >> 2)) & 0x0f0f0f0f;
  bits = (bits | (bits >> 4)) & 0x00ff00ff;
  return (bits | (bits >> 8)) & 0xffff;
}
