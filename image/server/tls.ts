import type { TlsSettings } from "../host/host.ts";
import { messageOf } from "../protocol/errors.ts";
import { readWholeFile } from "./files.ts";
import type { Part } from "./part.ts";
import type { Server } from "./server.ts";
import { tlsSettings } from "./settings/tls.ts";

const PROTOCOLS = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"];

const FILE_SETTINGS = [
  "tls-cert-file",
  "tls-key-file",
  "tls-client-cert-file",
  "tls-client-key-file",
  "tls-ca-cert-file",
  "tls-dh-params-file",
] as const;

/** Gives the network its certificates, at the start and whenever they change. */
export class Tls implements Part {
  readonly #server: Server;

  /** It is made before the listeners, so that new material is in place before a port opens. */
  constructor(server: Server) {
    this.#server = server;
    server.config.onChange(Object.keys(tlsSettings) as (keyof typeof tlsSettings)[], () => {
      try {
        this.reload();
      } catch (error) {
        server.log.warning(messageOf(error));
        throw new Error(`Unable to update TLS configuration. ${messageOf(error)}`, {
          cause: error,
        });
      }
    });
  }

  get isEnabled(): boolean {
    const { settings } = this.#server;
    return settings["tls-port"] !== 0 || settings["tls-replication"] || settings["tls-cluster"];
  }

  /** The absolute paths of the files in use. */
  get files(): string[] {
    if (!this.isEnabled) return [];
    const names = FILE_SETTINGS.map((setting) => this.#server.settings[setting]).filter(Boolean);
    return [...names.map((name) => this.#server.path(name)), ...this.#filesInAuthorityDirectory()];
  }

  start(): void {
    this.reload();
  }

  /** Reads the files again, for later connections. If it throws, the old material stays in use. */
  reload(): void {
    if (!this.isEnabled) return;
    try {
      this.#server.host.network.configureTls(this.#read());
    } catch (error) {
      throw new Error(`Failed to configure TLS: ${messageOf(error)}`, { cause: error });
    }
  }

  #read(): TlsSettings {
    const { settings } = this.#server;
    const hasClientIdentity = settings["tls-client-cert-file"] !== "";
    const ciphers = [settings["tls-ciphersuites"], settings["tls-ciphers"]].filter(Boolean);
    return {
      ...this.#identity("tls"),
      client: hasClientIdentity ? this.#identity("tls-client") : undefined,
      authorities: this.#authorities(),
      protocols: parseProtocols(settings["tls-protocols"]),
      // Suites of TLS 1.3 alone would turn the older versions off.
      ciphers:
        ciphers.length > 0
          ? `${ciphers.join(":")}${settings["tls-ciphers"] ? "" : ":DEFAULT"}`
          : undefined,
      dhParameters: settings["tls-dh-params-file"]
        ? this.#contents("tls-dh-params-file")
        : undefined,
      preferServerCiphers: settings["tls-prefer-server-ciphers"],
      sessionCaching: settings["tls-session-caching"],
      sessionTimeoutSeconds: settings["tls-session-cache-timeout"],
    };
  }

  #identity(prefix: "tls" | "tls-client"): NonNullable<TlsSettings["client"]> {
    return {
      certificate: this.#contents(`${prefix}-cert-file`),
      key: this.#contents(`${prefix}-key-file`),
      keyPassphrase: this.#server.settings[`${prefix}-key-file-pass`] || undefined,
    };
  }

  #authorities(): Buffer[] {
    const { host, settings } = this.#server;
    const authorities = this.#filesInAuthorityDirectory()
      .map((path) => readWholeFile(host.disk, path))
      .filter((contents) => contents.includes("CERTIFICATE-----"));
    if (settings["tls-ca-cert-file"] !== "") authorities.push(this.#contents("tls-ca-cert-file"));
    const checksPeers =
      settings["tls-auth-clients"] !== "no" ||
      settings["tls-replication"] ||
      settings["tls-cluster"];
    if (checksPeers && authorities.length === 0) {
      throw new Error(
        "tls-ca-cert-file or tls-ca-cert-dir is needed to check the other side's certificate",
      );
    }
    return authorities;
  }

  #filesInAuthorityDirectory(): string[] {
    const { host, settings } = this.#server;
    if (settings["tls-ca-cert-dir"] === "") return [];
    const directory = this.#server.path(settings["tls-ca-cert-dir"]);
    return host.disk
      .list(directory)
      .map((name) => `${directory}/${name}`)
      .filter((path) => host.disk.stat(path)?.isDirectory === false);
  }

  #contents(setting: (typeof FILE_SETTINGS)[number]): Buffer {
    const name = this.#server.settings[setting];
    if (name === "") throw new Error(`No ${setting} configured`);
    const contents = readWholeFile(this.#server.host.disk, this.#server.path(name));
    // Node takes an empty file for no file, and would then fail every handshake.
    if (!contents.includes("-----END ")) throw new Error(`${setting} '${name}' is not a PEM file`);
    return contents;
  }
}

function parseProtocols(text: string): string[] | undefined {
  const protocols = text
    .split(" ")
    .filter(Boolean)
    .map((word) => {
      const protocol = PROTOCOLS.find((known) => known.toLowerCase() === word.toLowerCase());
      if (protocol !== undefined) return protocol;
      throw new Error(`tls-protocols takes any of ${PROTOCOLS.join(", ")}`);
    });
  return protocols.length > 0 ? protocols : undefined;
}
