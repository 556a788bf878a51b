import type { Connection, Dial } from "./connection.ts";
import { errorIn, type Reply, type Word } from "./resp.ts";

const MAX_REDIRECTS = 8;

/** Sends commands to one pod of a cluster, and moves on to whichever pod it is redirected to. */
export class Router {
  pod: string;
  readonly #dial: Dial;
  readonly #podAt: (host: string) => Promise<string | undefined>;
  #connection: Connection | undefined;
  /** Following a redirect now would run the command outside the user's transaction. */
  #isInTransaction = false;

  constructor(pod: string, dial: Dial, podAt: (host: string) => Promise<string | undefined>) {
    this.pod = pod;
    this.#dial = dial;
    this.#podAt = podAt;
  }

  async call(words: readonly Word[]): Promise<Reply> {
    const name = String(words[0]).toUpperCase();
    if (name === "HELLO" && String(words[1]) === "3") throw new Error("this client speaks RESP2");
    let reply = await this.#send(words);
    for (let hops = 0; hops < MAX_REDIRECTS && !this.#isInTransaction; hops++) {
      const [, kind, host] = /^(MOVED|ASK) \d+ (.*):\d+$/.exec(errorIn(reply) ?? "") ?? [];
      const pod = kind && (await this.#podAt(host));
      if (!pod) break;
      this.#disconnect();
      this.pod = pod;
      if (kind === "ASK") await this.#send(["ASKING"]);
      reply = await this.#send(words);
    }
    if (name === "MULTI" && errorIn(reply) === undefined) this.#isInTransaction = true;
    if (["EXEC", "DISCARD", "RESET"].includes(name)) this.#isInTransaction = false;
    return reply;
  }

  /** The next thing that the server sends unasked. */
  read(): Promise<Reply> {
    return this.#connection!.read();
  }

  /** A command that meets a broken connection is not sent again, since it may have run. */
  async #send(words: readonly Word[]): Promise<Reply> {
    try {
      this.#connection ??= await this.#dial(this.pod);
      return await this.#connection.call(words);
    } catch (error) {
      this.#disconnect();
      throw error;
    }
  }

  #disconnect(): void {
    this.#connection?.close();
    this.#connection = undefined;
    this.#isInTransaction = false;
  }
}
