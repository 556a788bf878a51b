import type { Connection } from "../host/host.ts";
import { Client, type ClientRole } from "./client.ts";
import type { InfoSections, Part } from "./part.ts";
import type { Server } from "./server.ts";

const UNAUTHENTICATED_QUERY_BYTES = 1024 * 1024;
const IDLE_REPLY_BYTES = 1024;

/** Opens, lists and closes the clients. */
export class Clients implements Part {
  /** The connected ones, by id. */
  readonly all = new Map<number, Client>();
  /** A client that is idle for this long gives back its buffers. DEBUG REPLYBUFFER sets it. */
  idleBufferMs = 2000;
  readonly #server: Server;
  #nextId = 1;
  #sweep: Iterator<Client, undefined> = this.all.values();

  constructor(server: Server) {
    this.#server = server;
  }

  readonly info: InfoSections = {
    clients: () => {
      const clients = [...this.all.values()];
      const largest = (size: (client: Client) => number): number =>
        clients.reduce((max, client) => Math.max(max, size(client)), 0);
      return {
        connected_clients: clients.filter((client) => client.role !== "replica").length,
        maxclients: this.#server.settings.maxclients,
        client_recent_max_input_buffer: largest((client) => client.reader.capacity),
        client_recent_max_output_buffer: largest((client) => client.outputBytes),
      };
    },
  };

  accept(connection: Connection): void {
    const { access, settings, stats } = this.#server;
    const isFull = this.all.size >= settings.maxclients;
    const refusal = isFull
      ? "ERR max number of clients reached"
      : access.connectionRefusal(connection);
    if (refusal !== undefined) {
      stats.rejectedConnections++;
      connection.write(Buffer.from(`-${refusal}\r\n`, "latin1"));
      connection.end();
      return;
    }
    stats.connections++;
    connection.setKeepAlive(settings["tcp-keepalive"]);
    this.adopt(connection, "normal");
  }

  /** Makes a client of a connection, including one that we opened. It takes over its events. */
  adopt(connection: Connection, role: ClientRole): Client {
    const client = this.#create(connection, role);
    this.all.set(client.id, client);
    connection.events = {
      data: (bytes, length) => this.receive(client, bytes, length),
      drained: () => {
        this.#server.memory.usage.recount(client);
        client.peer?.drained?.();
      },
      closed: () => this.close(client),
    };
    return client;
  }

  /** A client with no connection, which is listed nowhere. */
  internal(role: ClientRole): Client {
    return this.#create(undefined, role);
  }

  /** Runs the commands in some bytes, and keeps any partial one. */
  receive(client: Client, bytes: Buffer, length: number): void {
    if (client.state !== "open") return;
    const { dispatcher, log, settings, stats } = this.#server;
    if (client.connection !== undefined) {
      stats.reads++;
      if (client.role === "primary") stats.replicationInputBytes += length;
      else stats.inputBytes += length;
    }
    client.reader.feed(bytes, length);
    dispatcher.processInput(client);
    const pending = client.reader.pendingBytes + (client.transaction?.byteLength ?? 0);
    const limit = client.reader.authenticated
      ? settings["client-query-buffer-limit"]
      : UNAUTHENTICATED_QUERY_BYTES;
    if (pending > 0) this.#server.memory.usage.recount(client);
    if (pending > limit && !client.isTrusted) {
      log.warning(`Closing client that reached max query buffer length: addr=${client.address}`);
      this.close(client);
    }
  }

  /** Closes it at once, and drops what it has not been sent. */
  close(client: Client): void {
    if (client.state === "closed") return;
    client.connection?.destroy();
    this.forget(client);
  }

  closeAfterReply(client: Client): void {
    if (client.state !== "open") return;
    client.state = "closing";
    this.#server.output.schedule(client);
  }

  /** Ends the client and leaves its connection as it is, for another owner or to finish closing. */
  forget(client: Client): void {
    if (client.state === "closed") return;
    const { blocking, hooks } = this.#server;
    client.state = "closed";
    this.all.delete(client.id);
    this.#server.memory.usage.recount(client);
    blocking.resume(client);
    hooks.clientReset.emit(client);
    hooks.clientClosed.emit(client);
  }

  /** Visits every client about once a second. */
  tick(): void {
    const count = Math.min(this.all.size, Math.max(5, this.all.size / this.#server.hz));
    for (let visited = 0; visited < count;) {
      const { value: client } = this.#sweep.next();
      if (client !== undefined) {
        this.#inspect(client);
        visited++;
      } else if (this.all.size === 0) {
        return;
      } else {
        this.#sweep = this.all.values();
      }
    }
  }

  #inspect(client: Client): void {
    const { host, log, output, settings } = this.#server;
    const idleMs = host.clock.now() - client.activeAt;
    const mayIdle = client.role !== "normal" || client.isMonitor || client.subscriptionCount > 0;
    if (settings.timeout > 0 && idleMs > settings.timeout * 1000 && !mayIdle && !client.wait) {
      log.verbose("Closing idle client");
      return this.close(client);
    }
    if (idleMs > this.idleBufferMs && client.wait === undefined) {
      client.reader.shrink();
      if (client.reply.length === 0) client.reply.clear(IDLE_REPLY_BYTES);
    }
    output.enforceLimits(client);
  }

  #create(connection: Connection | undefined, role: ClientRole): Client {
    const { access, host, stats, store } = this.#server;
    const id = this.#nextId++;
    const client = new Client(
      id,
      connection,
      store.databases[0],
      access.defaultUser,
      host.clock.now(),
    );
    client.role = role;
    client.authenticated = role !== "normal" || access.isOpen;
    client.reply.onError = (message, isRepeat) => {
      stats.countError(message, isRepeat);
      client.peer?.failed?.(message);
    };
    return client;
  }
}
