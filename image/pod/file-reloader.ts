import { messageOf } from "../protocol/errors.ts";
import { readWholeFile } from "../server/files.ts";
import type { InfoSections, Part } from "../server/part.ts";
import type { Server } from "../server/server.ts";

const CHECK_INTERVAL_MS = 1000;

/** Files that are loaded together. `reload` throws, and keeps what it has, if they are bad. */
interface Group {
  readonly name: string;
  paths(server: Server): string[];
  reload(server: Server): void;
}

const GROUPS: readonly Group[] = [
  {
    name: "the ACL file",
    paths: ({ settings }) => [settings.aclfile],
    reload: ({ access }) => access.reloadUsers(),
  },
  { name: "the TLS files", paths: ({ tls }) => tls.files, reload: ({ tls }) => tls.reload() },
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
  #nextCheckMs = 0;

  /** It looks before the other parts start and load the files, so no change can slip between. */
  constructor(server: Server) {
    this.#server = server;
    if (!server.settings["shoal-reload-files"]) return;
    for (const group of GROUPS) this.#seen.set(group, this.#read(group));
  }

  readonly info: InfoSections = {
    shoal: () => ({ shoal_reload_error: [...this.#failures.values()].join("; ") }),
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
    const contents = this.#read(group);
    if (contents === (this.#seen.get(group) ?? "")) return;
    this.#seen.set(group, contents);
    try {
      group.reload(this.#server);
      this.#failures.delete(group);
      this.#server.log.notice(`Reloaded ${group.name}`);
    } catch (error) {
      const failure = `Could not reload ${group.name}, so nothing changed: ${messageOf(error)}`;
      this.#failures.set(group, failure);
      this.#server.log.warning(failure);
    }
  }

  /** Empty if the group has no files. A failure to read counts as contents, so it is told once. */
  #read(group: Group): string {
    const server = this.#server;
    try {
      const paths = group.paths(server).filter((path) => path !== "");
      const contents = paths.map((path) => readWholeFile(server.host.disk, server.path(path)));
      return contents.map((bytes) => `${bytes.length}:${bytes.toString("latin1")}`).join("");
    } catch (error) {
      return messageOf(error);
    }
  }
}
