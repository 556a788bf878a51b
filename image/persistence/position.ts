/** A place in a replication history. Data that is exactly at one can resume from it. */
export interface ReplicationPosition {
  readonly id: string;
  readonly offset: number;
  /** The database that the stream had selected. */
  readonly streamDb: number;
}

/** Undefined unless all three are well formed. */
export function parsePosition(id = "", offset = "", db = ""): ReplicationPosition | undefined {
  if (!/^[\da-f]{40}$/.test(id) || !/^\d{1,16}$/.test(offset) || !/^\d{1,9}$/.test(db)) {
    return undefined;
  }
  return { id, offset: Number(offset), streamDb: Number(db) };
}
