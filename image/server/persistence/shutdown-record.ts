import { posix } from "node:path";
import type { ReplicationPosition } from "../../persistence/position.ts";
import { messageOf } from "../../protocol/errors.ts";
import { readWholeFile, replaceFile } from "../files.ts";
import type { Server } from "../server.ts";

const VERSION = 1;

/** What a server leaves behind when it has stored every write and stopped. */
export interface ShutdownRecord {
  readonly role: "primary" | "replica";
  /** The files that hold everything. */
  readonly stored: readonly ("rdb" | "aof")[];
  readonly position?: ReplicationPosition | undefined;
}

export function writeShutdownRecord(server: Server, record: ShutdownRecord): void {
  const text = `${JSON.stringify({ version: VERSION, ...record })}\n`;
  try {
    replaceFile(server.host.disk, pathOf(server), Buffer.from(text));
  } catch (error) {
    server.log.warning(`Can't record the clean shutdown: ${messageOf(error)}`);
  }
}

/** Removes it durably, so that it cannot vouch for a later crash. In any doubt there is none. */
export function takeShutdownRecord(server: Server): ShutdownRecord | undefined {
  const { disk } = server.host;
  const path = pathOf(server);
  if (disk.stat(path) === undefined) return undefined;
  try {
    const text = readWholeFile(disk, path).toString();
    disk.remove(path);
    disk.syncDirectory(posix.dirname(path));
    const record = JSON.parse(text) as ShutdownRecord & { version: unknown };
    return record.version === VERSION && Array.isArray(record.stored) ? record : undefined;
  } catch (error) {
    server.log.warning(`Ignoring ${path}: ${messageOf(error)}`);
    return undefined;
  }
}

function pathOf(server: Server): string {
  return `${server.persistence.rdbPath}.clean-shutdown`;
}
