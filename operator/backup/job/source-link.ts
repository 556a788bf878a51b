import { type Endpoint, Refusal } from "../../nodes/link.ts";
import { messageOf, sleep } from "../../support.ts";
import type { Connection } from "./connection.ts";
import type { JobEnvironment } from "./environment.ts";
import type { Feed } from "./targets.ts";

const RECONNECTS = 30;
const RECONNECT_MS = 1000;

export interface SourceNode {
  readonly endpoint: Endpoint;
  /** Absent unless the source is a Cluster. */
  readonly slots?: string;
}

/** Acts as a replica of one server, and passes on all that it is sent. */
export class SourceLink {
  /** How much of the snapshot has been loaded. */
  loadedBytes = 0;
  /** How far the stream has been applied. Undefined until the snapshot has been. */
  offset: number | undefined;
  readonly #environment: JobEnvironment;
  readonly #connect: () => Promise<Connection>;
  readonly #feed: Feed;
  #id = "";
  #stream: Connection | undefined;
  #queries: Connection | undefined;
  #isStopped = false;

  constructor(environment: JobEnvironment, connect: () => Promise<Connection>, feed: Feed) {
    this.#environment = environment;
    this.#connect = connect;
    this.#feed = feed;
  }

  /** Resolves only after `stop`, once the last bytes that were read have been applied. */
  async run(): Promise<void> {
    const first = await this.#connect();
    const { id, offset } = await first.requestSnapshot();
    for await (const bytes of first.snapshot()) {
      await this.#feed.send(bytes);
      this.loadedBytes += bytes.length;
    }
    await this.#feed.endRdb();
    this.#id = id;
    this.offset = offset;
    this.#stream = first;
    for (this.acknowledge(); !this.#isStopped; this.acknowledge()) {
      const bytes = await this.#stream.read().catch((error) => this.#resume(error));
      if (bytes === undefined) continue;
      await this.#feed.send(bytes);
      this.offset += bytes.length;
    }
    this.#feed.close();
  }

  /** The source drops a replica that stays silent. */
  acknowledge(): void {
    if (!this.#isStopped) this.#stream?.send("REPLCONF", "ACK", String(this.offset));
  }

  /** How far the source's own writes have come. Undefined if it cannot be reached just now. */
  async sourceOffset(): Promise<number | undefined> {
    try {
      this.#queries ??= await this.#connect();
      const info = await this.#queries.info("replication");
      // After a restart, its offsets count another history.
      return info.master_replid === this.#id ? Number(info.master_repl_offset) : undefined;
    } catch (error) {
      if (error instanceof Refusal && !error.message.includes(" says LOADING")) throw error;
      this.#queries?.close();
      return (this.#queries = undefined);
    }
  }

  stop(): void {
    this.#isStopped = true;
    this.#stream?.close();
    this.#queries?.close();
  }

  async #resume(cause: unknown): Promise<undefined> {
    const { clock, log } = this.#environment;
    for (let tries = 0; !this.#isStopped; tries++) {
      if (tries === RECONNECTS) throw cause;
      log.warn({ error: messageOf(cause) }, "Lost the source; will reconnect");
      if (tries > 0) await sleep(clock, RECONNECT_MS);
      const answer = await this.#askToContinue().catch((error) => void (cause = error));
      if (answer === undefined) continue;
      if (!answer.startsWith("CONTINUE")) {
        throw new Error("the link broke, and the source no longer has the writes that we missed");
      }
      this.#id = answer.split(" ")[1] ?? this.#id;
      return;
    }
  }

  async #askToContinue(): Promise<string> {
    const next = await this.#connect();
    try {
      await next.call("REPLCONF", "capa", "eof", "capa", "psync2");
      const answer = await next.call("PSYNC", this.#id, String(this.offset! + 1));
      this.#stream?.close();
      this.#stream = next;
      return answer;
    } catch (error) {
      next.close();
      throw error;
    }
  }
}
