/** RESP2. A client library would not do, since it hides the types that a prompt must show. */
export type Reply = Buffer | bigint | null | { status: string } | { error: string } | Reply[];

export type Word = string | Buffer;

export function errorIn(reply: Reply): string | undefined {
  return typeof reply === "object" && reply !== null && "error" in reply ? reply.error : undefined;
}

export function encode(words: readonly Word[]): Buffer {
  const parts = words.flatMap((word) => [`$${Buffer.byteLength(word)}\r\n`, word, "\r\n"]);
  return Buffer.concat([`*${words.length}\r\n`, ...parts].map((part) => Buffer.from(part)));
}

export class ReplyReader {
  readonly #chunks: AsyncIterator<Buffer>;
  #buffer = Buffer.alloc(0);

  constructor(chunks: AsyncIterable<Buffer>) {
    this.#chunks = chunks[Symbol.asyncIterator]();
  }

  async read(): Promise<Reply> {
    const line = await this.#line();
    const [type, rest] = [line[0], line.slice(1)];
    if (type === "+") return { status: rest };
    if (type === "-") return { error: rest };
    if (type === ":") return BigInt(rest);
    if (type !== "$" && type !== "*") throw new Error(`the reply is not RESP2: ${line}`);
    const length = Number(rest);
    if (length < 0) return null;
    if (type === "$") return (await this.#take(length + 2)).subarray(0, length);
    const items: Reply[] = [];
    while (items.length < length) items.push(await this.read());
    return items;
  }

  async #line(): Promise<string> {
    while (!this.#buffer.includes("\r\n")) await this.#fill(this.#buffer.length + 1);
    return (await this.#take(this.#buffer.indexOf("\r\n") + 2)).toString().slice(0, -2);
  }

  async #take(length: number): Promise<Buffer> {
    if (this.#buffer.length < length) await this.#fill(length);
    const taken = this.#buffer.subarray(0, length);
    this.#buffer = this.#buffer.subarray(length);
    return taken;
  }

  async #fill(length: number): Promise<void> {
    const pieces: Buffer[] = [this.#buffer];
    for (let held = this.#buffer.length; held < length; held += pieces.at(-1)!.length) {
      const { done, value } = await this.#chunks.next();
      if (done) throw new Error("the server closed the connection");
      pieces.push(value);
    }
    this.#buffer = Buffer.concat(pieces);
  }
}
