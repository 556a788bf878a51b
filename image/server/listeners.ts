import type { Connection, Listener, ListenOptions, SystemError } from "../host/host.ts";
import { messageOf } from "../protocol/errors.ts";
import type { Part } from "./part.ts";
import type { Server } from "./server.ts";

const WILDCARDS = new Map([
  ["*", "0.0.0.0"],
  ["::*", "::"],
]);
/** The errors that mean "this machine has no such address", which an optional one may meet. */
const UNAVAILABLE = new Set(["EADDRNOTAVAIL", "EAFNOSUPPORT", "EPROTONOSUPPORT", "ENOPROTOOPT"]);

/** The ports and the Unix socket on which clients connect. */
export class Listeners implements Part {
  readonly #server: Server;
  #ports: Listener[] = [];
  #unixSocket: Listener | undefined;

  constructor(server: Server) {
    this.#server = server;
    server.config.onChange(["bind"], () => this.#reopen("Failed to bind to specified addresses."));
    server.config.onChange(["port", "tls-port", "tls-auth-clients"], () =>
      this.#reopen("Unable to listen on this port. Check server logs."),
    );
  }

  async start(): Promise<void> {
    const { host, settings } = this.#server;
    await this.#openPorts();
    if (settings.unixsocket !== "") {
      const at = { path: this.#server.path(settings.unixsocket), mode: settings.unixsocketperm };
      this.#unixSocket = await host.network.listen(
        { at, backlog: settings["tcp-backlog"] },
        this.#accept,
      );
    } else if (this.#ports.length === 0) {
      throw new Error("Configured to not listen anywhere, exiting.");
    }
  }

  stop(): void {
    for (const listener of this.#ports) listener.close();
    this.#unixSocket?.close();
  }

  /** Listens on one port at every `bind` address, or on none. The bus and the probes use it too. */
  async open(
    port: number,
    tls: ListenOptions["tls"],
    accept: (connection: Connection) => void,
  ): Promise<Listener[]> {
    const { host, log, settings } = this.#server;
    const opened: Listener[] = [];
    for (const address of settings.bind) {
      const name = address.replace(/^-/, "");
      const at = { host: WILDCARDS.get(name) ?? name, port };
      try {
        opened.push(
          await host.network.listen({ at, tls, backlog: settings["tcp-backlog"] }, accept),
        );
      } catch (error) {
        if (name !== address && UNAVAILABLE.has((error as SystemError).code ?? "")) continue;
        for (const listener of opened) listener.close();
        log.warning(
          `Could not create server TCP listening socket ${name}:${port}: ${messageOf(error)}`,
        );
        throw new Error(`Failed listening on port ${port} (${tls ? "TLS" : "TCP"}), aborting.`, {
          cause: error,
        });
      }
    }
    return opened;
  }

  #reopen(complaint: string): Promise<void> {
    return this.#openPorts().catch((cause) => {
      throw new Error(complaint, { cause });
    });
  }

  async #openPorts(): Promise<void> {
    const { settings } = this.#server;
    for (const listener of this.#ports.splice(0)) listener.close();
    if (settings.port !== 0) this.#ports = await this.open(settings.port, undefined, this.#accept);
    if (settings["tls-port"] === 0) return;
    const tls = { clientCertificates: settings["tls-auth-clients"] };
    this.#ports.push(...(await this.open(settings["tls-port"], tls, this.#accept)));
  }

  readonly #accept = (connection: Connection): void => this.#server.clients.accept(connection);
}
