import type { Log } from "../host/log.ts";
import type { Server } from "./server.ts";

const LEVELS = ["debug", "verbose", "notice", "warning"] as const;
const MARKS = ".-*#";

/** Writes Redis's log lines, to standard output or `logfile`, before it returns. */
export class ServerLog implements Log {
  readonly #server: Server;

  constructor(server: Server) {
    this.#server = server;
  }

  debug(message: string): void {
    this.#write(0, message);
  }

  verbose(message: string): void {
    this.#write(1, message);
  }

  notice(message: string): void {
    this.#write(2, message);
  }

  warning(message: string): void {
    this.#write(3, message);
  }

  #write(level: number, message: string): void {
    const { host, settings, sentinel, replication } = this.#server;
    if (level < LEVELS.indexOf(settings.loglevel)) return;
    const now = new Date(host.clock.now());
    const role = sentinel ? "X" : replication?.isReplica ? "S" : "M";
    const time = `${now.toUTCString().slice(5, 25)}${now.toISOString().slice(19, 23)}`;
    const text = message.replace(/[^ -~\x80-\xff]/g, (byte) => JSON.stringify(byte).slice(1, -1));
    const line = `${host.process.id}:${role} ${time} ${MARKS[level]} ${text}\n`;
    if (settings.logfile === "") host.process.print(line);
    else this.#append(line);
  }

  /** The file is opened for each line, so that it can be rotated at any time. */
  #append(line: string): void {
    const { host, settings } = this.#server;
    try {
      const file = host.disk.open(this.#server.path(settings.logfile), "append");
      try {
        file.write(Buffer.from(line, "latin1"));
      } finally {
        file.close();
      }
    } catch {
      host.process.print(line);
    }
  }
}
