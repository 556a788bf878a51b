const UNITS = new Map([
  ["", 1],
  ["b", 1],
  ["k", 1e3],
  ["kb", 1024],
  ["m", 1e6],
  ["mb", 1024 ** 2],
  ["g", 1e9],
  ["gb", 1024 ** 3],
]);

/** A number of bytes with an optional unit, such as `64mb`. */
export function parseSize(word: string): bigint | undefined {
  const [, digits, unit = "?"] = /^(\d{1,20})([a-z]*)$/.exec(word.toLowerCase()) ?? [];
  const multiplier = UNITS.get(unit);
  return multiplier === undefined ? undefined : BigInt(digits) * BigInt(multiplier);
}
