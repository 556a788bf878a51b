import { connect, type Socket } from "node:net";

export type Word = string | number | bigint | Buffer;

/** A reply that a plain value would not tell apart from another: `{ error }`, `{ map }` and so on. */
const TAGS: Record<string, string> = {
  "-": "error",
  ",": "double",
  "(": "big",
  "=": "verbatim",
  "%": "map",
  "~": "set",
  ">": "push",
  "|": "attribute",
};

/**
 * A bare RESP2 and RESP3 client that shares no code with the server. Text is latin1, so any bytes
 * survive. An error is a reply like any other: `{ error: "ERR ..." }`.
 */
export class Wire {
  readonly socket: Socket;
  readonly closed: Promise<void>;
  /** The exact bytes of the reply that was last returned. */
  lastRaw = "";
  #buffer = "";
  #at = 0;
  #wake = () => {};
  #isClosed = false;

  constructor(target: number | Socket) {
    this.socket = typeof target === "number" ? connect(target, "127.0.0.1") : target;
    this.socket.setNoDelay(true).setEncoding("latin1");
    this.socket.on("error", () => {});
    this.socket.on("data", (text) => {
      this.#buffer += text;
      this.#wake();
    });
    this.closed = new Promise((resolve) => {
      this.socket.once("close", () => {
        this.#isClosed = true;
        this.#wake();
        resolve();
      });
    });
  }

  /** One call at a time: use `pipeline` to send several. */
  call(...words: Word[]): Promise<any> {
    this.send(...words);
    return this.read();
  }

  async pipeline(commands: Word[][]): Promise<any[]> {
    this.write(commands.map(encode).join(""));
    const replies = [];
    while (replies.length < commands.length) replies.push(await this.read());
    return replies;
  }

  send(...words: Word[]) {
    this.write(encode(words));
  }

  write(raw: string) {
    this.socket.write(raw, "latin1");
  }

  async read(): Promise<any> {
    while (true) {
      this.#at = 0;
      const reply = this.#parse();
      if (reply !== undefined) {
        this.lastRaw = this.#buffer.slice(0, this.#at);
        this.#buffer = this.#buffer.slice(this.#at);
        return reply;
      }
      if (this.#isClosed) throw new Error("connection closed");
      await new Promise<void>((resolve) => (this.#wake = resolve));
    }
  }

  async info(...sections: string[]): Promise<Record<string, string>> {
    const reply = await this.call("INFO", ...sections);
    return parseInfo(reply.verbatim ?? reply);
  }

  close() {
    this.socket.destroy();
  }

  #parse(): any {
    const lineEnd = this.#buffer.indexOf("\r\n", this.#at);
    if (lineEnd < 0) return undefined;
    const type = this.#buffer[this.#at];
    const line = this.#buffer.slice(this.#at + 1, lineEnd);
    this.#at = lineEnd + 2;
    const value = this.#parseBody(type, line);
    return value !== undefined && type in TAGS ? { [TAGS[type]]: value } : value;
  }

  #parseBody(type: string, line: string): any {
    if (type === ":") return Number.isSafeInteger(Number(line)) ? Number(line) : BigInt(line);
    if (type === "#") return line === "t";
    if ("+-,(".includes(type)) return line;
    if (type === "_" || line === "-1") return null;
    if ("$=".includes(type)) {
      const start = this.#at;
      this.#at += Number(line) + 2;
      return this.#at > this.#buffer.length ? undefined : this.#buffer.slice(start, this.#at - 2);
    }
    if (!"*%~>|".includes(type)) throw new Error(`not RESP: ${type}${line}`);
    const items = [];
    while (items.length < Number(line) * ("%|".includes(type) ? 2 : 1)) {
      const item = this.#parse();
      if (item === undefined) return undefined;
      items.push(item);
    }
    return items;
  }
}

export function parseInfo(text: string): Record<string, string> {
  return Object.fromEntries(
    [...text.matchAll(/^([^#:\r\n]+):(.*)$/gm)].map((match) => match.slice(1)),
  );
}

function encode(words: Word[]) {
  const texts = words.map((word) =>
    Buffer.isBuffer(word) ? word.toString("latin1") : String(word),
  );
  return `*${texts.length}\r\n${texts.map((text) => `$${text.length}\r\n${text}\r\n`).join("")}`;
}
