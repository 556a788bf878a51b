import { ByteWriter } from "../../protocol/byte-writer.ts";
import { quoteWord } from "../../protocol/words.ts";
import type { Call } from "../call.ts";
import type { Client } from "../client.ts";
import type { Server } from "../server.ts";
import { shownArgument } from "./shown-argument.ts";

const MAX_ARGUMENT_BYTES = 1024 * 1024;

/** The clients that have sent MONITOR. */
export class Monitors {
  readonly #server: Server;
  readonly #clients = new Set<Client>();

  constructor(server: Server) {
    this.#server = server;
    server.hooks.clientReset.add((client) => {
      client.isMonitor = false;
      if (!this.#clients.delete(client)) return;
      if (this.#clients.size === 0) server.hooks.commandRan.remove(this.#commandRan);
    });
  }

  add(client: Client): void {
    client.isMonitor = true;
    this.#clients.add(client);
    this.#server.hooks.commandRan.add(this.#commandRan);
  }

  /** A command flagged `skip_monitor` calls this itself, to appear before the commands it runs. */
  show(call: Call): void {
    const { args, client } = call;
    const { host, pubsub } = this.#server;
    if (this.#clients.size === 0 || client.role === "loader") return;
    // Quoted, a command can be longer than the longest string.
    const line = new ByteWriter();
    line.appendText(
      `+${(host.clock.now() / 1000).toFixed(3)}000 [${client.db.index} ${sourceOf(client)}]`,
    );
    for (let index = 0; index < args.count; index++) {
      line.appendText(` ${quoteWord(shownArgument(call, index, MAX_ARGUMENT_BYTES))}`);
    }
    line.appendText("\r\n");
    for (const monitor of this.#clients) pubsub.pushes.to(monitor).appendBytes(line.view());
  }

  readonly #commandRan = (call: Call): void => {
    if (!call.command.is.skip_monitor && !call.command.is.admin) this.show(call);
  };
}

function sourceOf({ address, connection, role }: Client): string {
  if (role === "script") return "lua";
  return address.startsWith("/") ? `unix:${connection?.local.host}` : address;
}
