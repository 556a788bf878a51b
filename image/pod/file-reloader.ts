import { hash } from "node:crypto";
import { messageOf } from "../protocol/errors.ts";
import { readWholeFile } from "../server/files.ts";
import type { InfoFields, InfoSections, Part } from "../server/part.ts";
import type { Server } from "../server/server.ts";

const CHECK_INTERVAL_MS = 1000;

/** Files that are loaded together. `reload` throws, and keeps what it has, if they are bad. */
interface Group {
  readonly name: string;
  paths(server: Server): string[];
  reload(server: Server): void;
  /** Tells, in INFO, which contents are in force. */
  describe?(contents: Buffer): InfoFields;
}

const GROUPS: readonly Group[] = [
  {
    name: "the ACL file",
    paths: ({ settings }) => [settings.aclfile],
    reload: ({ access }) => access.reloadUsers(),
    // Not a digest, against which whoever may run INFO could test guesses at a password.
    describe: (contents) => ({
      shoal_aclfile_revision: /^# revision (\w+)/.exec(contents.toString("latin1"))?.[1] ?? "",
    }),
  },
  {
    name: "the TLS files",
    paths: ({ tls }) => tls.files,
    reload: ({ tls }) => tls.reload(),
    describe: (contents) => ({
      shoal_tls_sha256: contents.length > 0 ? hash("sha256", contents) : "",
    }),
  },
  {
    name: "the replication secrets",
    paths: ({ settings }) => [
      settings["shoal-peer-secret-file"],
      settings["shoal-masterauth-file"],
    ],
    reload: ({ replication }) => replication.reloadSecrets(),
  },
];

/**
 * `shoal-reload-files`. It compares contents, since the kubelet updates a mounted Secret by
 * swapping a link above the files, which a watch on them would miss.
 */
export class FileReloader implements Part {
  readonly #server: Server;
  /** What each group's files held when it was last loaded, or refused. */
  readonly #seen = new Map<Group, string>();
  readonly #failures = new Map<Group, string>();
  readonly #inForce: InfoFields = {};
  #nextCheckMs = 0;

  /** It looks before the other parts start and load the files, so no change can slip between. */
  constructor(server: Server) {
    this.#server = server;
    if (!server.settings["shoal-reload-files"]) return;
    for (const group of GROUPS) {
      const files = this.#read(group);
      this.#seen.set(group, textOf(files));
      this.#noteInForce(group, files);
    }
  }

  readonly info: InfoSections = {
    shoal: () => ({
      ...this.#inForce,
      shoal_reload_error: [...this.#failures.values()].join("; "),
    }),
  };

  /** Not `maintain`: a password must be able to change during a long load. */
  tick(): void {
    const { dispatcher, host, settings } = this.#server;
    if (!settings["shoal-reload-files"] || dispatcher.unfinished !== undefined) return;
    if (host.clock.monotonic() < this.#nextCheckMs) return;
    this.#nextCheckMs = host.clock.monotonic() + CHECK_INTERVAL_MS;
    for (const group of GROUPS) this.#check(group);
  }

  #check(group: Group): void {
    const files = this.#read(group);
    const contents = textOf(files);
    if (contents === (this.#seen.get(group) ?? "")) return;
    this.#seen.set(group, contents);
    try {
      group.reload(this.#server);
      this.#noteInForce(group, files);
      this.#failures.delete(group);
      this.#server.log.notice(`Reloaded ${group.name}`);
    } catch (error) {
      const failure = `Could not reload ${group.name}, so nothing changed: ${messageOf(error)}`;
      this.#failures.set(group, failure);
      this.#server.log.warning(failure);
    }
  }

  #noteInForce(group: Group, files: readonly Buffer[]): void {
    Object.assign(this.#inForce, group.describe?.(Buffer.concat(files)));
  }

  /** A failure to read counts as contents, so it is told once. */
  #read(group: Group): Buffer[] {
    const server = this.#server;
    try {
      const paths = group.paths(server).filter((path) => path !== "");
      return paths.map((path) => readWholeFile(server.host.disk, server.path(path)));
    } catch (error) {
      return [Buffer.from(messageOf(error))];
    }
  }
}

/** Empty if there are no files. */
function textOf(files: readonly Buffer[]): string {
  return files.map((bytes) => `${bytes.length}:${bytes.toString("latin1")}`).join("");
}
