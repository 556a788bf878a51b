import { posix } from "node:path";
import { messageOf } from "../protocol/errors.ts";
import type { Part } from "./part.ts";
import type { Server } from "./server.ts";

/** The working directory and the PID file. */
export class WorkingFiles implements Part {
  readonly #server: Server;
  #directory: string;
  #pidFile: string | undefined;

  constructor(server: Server) {
    this.#server = server;
    this.#directory = server.host.process.directory;
    this.#changeDirectory();
    server.config.onChange(["dir"], () => this.#changeDirectory());
  }

  start(): void {
    const { host, log, settings } = this.#server;
    if (settings.pidfile === "") return;
    try {
      const file = host.disk.open(this.#server.path(settings.pidfile), "write");
      this.#pidFile = this.#server.path(settings.pidfile);
      file.write(Buffer.from(`${host.process.id}\n`));
      file.close();
    } catch (error) {
      log.warning(`Failed to write PID file: ${messageOf(error)}`);
    }
  }

  stop(): void {
    if (this.#pidFile !== undefined) this.#server.host.disk.remove(this.#pidFile);
  }

  #changeDirectory(): void {
    const { config, host, settings } = this.#server;
    const directory = posix.resolve(this.#directory, settings.dir);
    if (!host.disk.stat(directory)?.isDirectory) {
      throw new Error(`No such file or directory: dir '${directory}'`);
    }
    config.record("dir", (this.#directory = directory));
  }
}
