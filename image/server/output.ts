import { MAX_REPLY_BYTES } from "../protocol/reply.ts";
import type { Client } from "./client.ts";
import type { Server } from "./server.ts";

/** Replies from `position` on stay with us until `ticket` is released. */
export interface Hold {
  position: number;
  readonly ticket: number;
}

/** A busy client keeps a buffer up to this size, to save growing one for each batch. */
const KEPT_REPLY_BYTES = 1024 * 1024;
/** Evictions fill a listener's buffer. If it stayed large, it would cause more of them. */
const KEPT_LISTENER_BYTES = 16 * 1024;

/**
 * Sends replies at the end of each turn of the event loop. By then the AOF and the replicas have
 * been given the writes of that turn, so one write and one fsync serve many clients.
 */
export class Output {
  readonly #server: Server;
  #scheduled: Client[] = [];
  readonly #held = new Set<Client>();
  #released = 0;
  #isTurnEnding = false;

  constructor(server: Server) {
    this.#server = server;
  }

  /** Call it after writing to the reply of any client but the one whose command is running. */
  schedule(client: Client): void {
    if (client.isFlushScheduled) return;
    client.isFlushScheduled = true;
    this.#scheduled.push(client);
    this.wake();
  }

  /** The clients that were active or written to in this turn. */
  get scheduled(): readonly Client[] {
    return this.#scheduled;
  }

  /** Makes sure that the parts' `beforeReplies` run soon. */
  wake(): void {
    if (this.#isTurnEnding) return;
    this.#isTurnEnding = true;
    this.#server.host.clock.defer(this.#endTurn);
  }

  /** Keeps back the reply to the client's current request, and all after it. Tickets only rise. */
  hold(client: Client, ticket: number): void {
    if (ticket <= this.#released || client.holds?.at(-1)?.ticket === ticket) return;
    (client.holds ??= []).push({ position: client.replyStart, ticket });
    this.#held.add(client);
  }

  /** Lets go of the replies held under this ticket and all lower ones. */
  release(ticket: number): void {
    this.#released = ticket;
    for (const client of this.#held) {
      const waiting = client.holds!.filter((hold) => hold.ticket > ticket);
      if (waiting.length < client.holds!.length) this.schedule(client);
      client.holds = waiting.length > 0 ? waiting : undefined;
      if (client.holds === undefined) this.#held.delete(client);
    }
  }

  /** The clients that have been promised nothing yet, and must be closed if the tickets fail. */
  get heldClients(): ReadonlySet<Client> {
    return this.#held;
  }

  /** Sends a client's replies now, for a part that goes on to write to its connection itself. */
  flush(client: Client): void {
    const { connection, reply, holds } = client;
    if (connection === undefined || client.state === "closed") return;
    // A buffer that was already large can pass the limit without growing.
    reply.overflowed ||= reply.length > reply.limitBytes;
    if (reply.overflowed) return this.enforceLimits(client);
    const length = holds === undefined ? reply.length : holds[0].position;
    if (length > 0) {
      connection.write(reply.bytes, 0, length);
      this.#server.stats.writes++;
      this.#server.stats.outputBytes += length;
      if (length === reply.length) reply.clear(this.#keptBytes(client));
      else reply.dropFirst(length);
      if (holds !== undefined) for (const hold of holds) hold.position -= length;
    }
    if (client.state === "closing" && holds === undefined) {
      connection.end();
      this.#server.clients.forget(client);
    } else if (connection.queuedBytes > 0 || holds !== undefined) {
      this.#server.memory.usage.recount(client);
      this.enforceLimits(client);
    }
  }

  /** The size at which a reply that is being written is given up. */
  replyLimit(client: Client): number {
    const limit = this.#server.settings["client-output-buffer-limit"][client.outputClass];
    return (client.connection !== undefined && limit.hardBytes) || MAX_REPLY_BYTES;
  }

  /** Closes a client that is past its `client-output-buffer-limit`. */
  enforceLimits(client: Client): void {
    if (client.state === "closed" || !this.#isOverLimit(client)) return;
    this.#server.log.warning(
      `Client id=${client.id} addr=${client.address} name=${client.name} ` +
        `cmd=${client.lastCommand?.name ?? "NULL"} scheduled to be closed ASAP ` +
        "for overcoming of output buffer limits.",
    );
    this.#server.clients.close(client);
  }

  forget(client: Client): void {
    this.#held.delete(client);
  }

  #keptBytes({ isTracking, subscriptionCount }: Client): number {
    const isListener = isTracking || subscriptionCount > 0;
    return isListener && this.#server.settings.maxmemory > 0
      ? KEPT_LISTENER_BYTES
      : KEPT_REPLY_BYTES;
  }

  #isOverLimit(client: Client): boolean {
    const { host, settings } = this.#server;
    const limit = settings["client-output-buffer-limit"][client.outputClass];
    const bytes = client.outputBytes;
    // A lower limit would drop every replica that catches up from the backlog.
    const floor = client.role === "replica" ? settings["repl-backlog-size"] : 0;
    if (client.reply.overflowed) return true;
    if (limit.hardBytes > 0 && bytes >= Math.max(limit.hardBytes, floor)) return true;
    if (limit.softBytes === 0 || bytes < limit.softBytes) {
      client.overSoftLimitSince = undefined;
      return false;
    }
    const now = host.clock.monotonic();
    return now - (client.overSoftLimitSince ??= now) > limit.softSeconds * 1000;
  }

  readonly #endTurn = (): void => {
    const { dispatcher, parts } = this.#server;
    dispatcher.resumeClients();
    this.#isTurnEnding = false;
    for (const part of parts) part.beforeReplies?.();
    const clients = this.#scheduled;
    this.#scheduled = [];
    for (const client of clients) {
      client.isFlushScheduled = false;
      // What an unfinished command has written so far is not in the AOF yet.
      if (client !== dispatcher.unfinished?.client) this.flush(client);
    }
  };
}
