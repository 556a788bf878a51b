/** Bytes that are not a valid RDB. */
export class RdbError extends Error {}

/** A valid RDB that holds something that we cannot store. */
export class UnsupportedError extends RdbError {}

/** The RDB ended early. */
export class TruncatedError extends RdbError {}

export function check(condition: boolean, complaint: string): asserts condition {
  if (!condition) throw new RdbError(complaint);
}
