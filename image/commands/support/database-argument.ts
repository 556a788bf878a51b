import { CommandError } from "../../protocol/errors.ts";
import type { Call } from "../../server/call.ts";
import type { Database } from "../../store/database.ts";

export function databaseIndex({ args }: Call, index: number, message?: string): number {
  return args.integerBetween(index, -(2 ** 31), 2 ** 31 - 1, message);
}

export function databaseNumbered({ server }: Call, index: number): Database {
  const db = server.store.databases[index];
  if (db === undefined) throw new CommandError("ERR DB index is out of range");
  return db;
}

export function refuseInCluster({ server }: Call, what: string): void {
  if (server.cluster !== undefined)
    throw new CommandError(`ERR ${what} is not allowed in cluster mode`);
}
