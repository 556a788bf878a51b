import { FormatError } from "../../cluster/json.ts";
import { Ledger } from "../../cluster/ledger.ts";
import { newId } from "../../cluster/names.ts";
import { ClusterNode, NO_ENDPOINT } from "../../cluster/node.ts";
import { formatNodesFile, parseNodesFile } from "../../cluster/nodes-file.ts";
import { Topology } from "../../cluster/topology.ts";
import { messageOf } from "../../protocol/errors.ts";
import { readWholeFile, replaceFile } from "../files.ts";
import type { Part } from "../part.ts";
import type { Server } from "../server.ts";

/** nodes.conf. It is read as the server is made, and locked before any data is loaded. */
export class ConfigFile implements Part {
  readonly ledger = new Ledger(() => this.#changed());
  readonly topology: Topology;
  readonly #server: Server;
  readonly #path: string;
  readonly #isNew: boolean;
  #hasFailed = false;

  constructor(server: Server) {
    const { disk, random } = server.host;
    this.#server = server;
    this.#path = server.path(server.settings["cluster-config-file"]);
    this.#isNew = !disk.stat(this.#path)?.size;
    this.topology = this.#isNew
      ? new Topology(new ClusterNode(newId(random), NO_ENDPOINT))
      : this.#read();
  }

  async start(): Promise<void> {
    const { host, log } = this.#server;
    if (!(await host.disk.lock(this.#path))) {
      throw new Error(
        `The cluster configuration file ${this.#path} is already used by another node. ` +
          "Give each node its own cluster-config-file.",
      );
    }
    const outcome = this.#isNew ? "No cluster configuration found" : "Node configuration loaded";
    log.notice(`${outcome}, I'm ${this.topology.myself.id}`);
  }

  /** Throws if it cannot. */
  save(): void {
    const { clock, disk } = this.#server.host;
    const unixAtZeroMs = clock.now() - clock.monotonic();
    const text = formatNodesFile(this.topology, this.ledger, { unixAtZeroMs });
    replaceFile(disk, this.#path, Buffer.from(text, "latin1"));
  }

  /** A node that could forget a vote or a grant must not go on. */
  saveOrExit(): void {
    if (this.#hasFailed) return;
    try {
      this.save();
    } catch (error) {
      this.#hasFailed = true;
      this.#server.log.warning(`Fatal: can't update cluster config file: ${messageOf(error)}`);
      this.#server.host.process.exit(1);
    }
  }

  /** The ledger is filled from the file before there is a topology. */
  #changed(): void {
    (this.topology as Topology | undefined)?.promised();
  }

  #read(): Topology {
    try {
      const text = readWholeFile(this.#server.host.disk, this.#path).toString("latin1");
      return parseNodesFile(text, this.ledger);
    } catch (error) {
      const problem = error instanceof FormatError ? "corrupted" : "unreadable";
      throw new Error(
        `Unrecoverable error: ${problem} cluster config file ${this.#path}: ${messageOf(error)}`,
        { cause: error },
      );
    }
  }
}
