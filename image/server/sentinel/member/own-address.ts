import type { Address } from "../../../host/host.ts";
import type { Link } from "../../../sentinel/environment.ts";
import { isName, Names } from "../../../sentinel/names.ts";
import type { Server } from "../../server.ts";
import type { Outside } from "../outside.ts";

/** Tells whether an address that another process gave is ours. */
export class OwnAddress {
  readonly names: Names;
  readonly #server: Server;
  readonly #outside: Outside;

  constructor(server: Server, outside: Outside) {
    this.names = new Names(outside);
    this.#server = server;
    this.#outside = outside;
  }

  /** The name that we announce, which stays ours when our IP address changes. */
  get name(): string | undefined {
    const host = this.#server.settings["replica-announce-ip"];
    return host !== "" && isName(host) ? host : undefined;
  }

  /** Runs the task once `includes` can answer for this address. */
  whenComparable({ host }: Address, task: () => void): void {
    if (this.name !== undefined) task();
    else this.names.whenKnown(host, task);
  }

  includes({ host, port }: Address, link: Link): boolean {
    const { settings } = this.#server;
    const announced = settings["replica-announce-ip"];
    if (port !== (settings["replica-announce-port"] || this.#outside.port)) return false;
    if (host.toLowerCase() === announced.toLowerCase()) return true;
    if (this.name !== undefined && isName(host)) return false;
    this.names.refresh(host);
    return [announced, link.localHost].includes(this.names.ipOf(host) ?? host);
  }
}
