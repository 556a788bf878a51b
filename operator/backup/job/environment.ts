import type { StorageSpec } from "../../api/backup.ts";
import type { Environment } from "../../environment.ts";
import type { Endpoint } from "../../nodes/link.ts";
import type { Access } from "../plan.ts";
import type { Storage } from "./storage/storage.ts";

/** Everything that a job knows of the world. `main.ts` supplies the real one. */
export interface JobEnvironment extends Pick<Environment, "clock" | "log"> {
  /** Returns at once. With TLS, the certificate must be for the host or for `alias`. */
  connect(endpoint: Endpoint, tls: Access["tls"], alias?: string): Channel;
  readFile(path: string): Buffer;
  openStorage(spec: StorageSpec): Promise<Storage>;
}

export interface Channel {
  /** The other end is slowed down while nobody reads. It throws if the connection fails. */
  readonly chunks: AsyncIterator<Buffer>;
  write(bytes: Buffer): void;
  close(): void;
}

/** One of our own servers went away or changed its role. The next attempt will find it again. */
export class PassingFailure extends Error {}
