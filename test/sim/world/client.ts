import type { Address, Connection, Host } from "../../../image/host/host.ts";
import type { Argument } from "../../../image/protocol/args.ts";
import { encodeCommand } from "../../../image/protocol/resp-writer.ts";
import { ErrorResponse, ResponseReader } from "../../../image/protocol/response-reader.ts";
import { parseInfo } from "../../support/wire.ts";

/** A RESP2 client on the simulated network. Calls can overlap, and are answered in order. */
export class SimulatedClient {
  isClosed = false;
  /** What arrived with no call waiting for it, such as published messages. */
  readonly pushed: any[] = [];
  readonly connection: Connection;
  readonly #waiting: PromiseWithResolvers<any>[] = [];

  constructor(host: Host, address: Address) {
    const reader = new ResponseReader();
    this.connection = host.network.connect(address, {
      data: (bytes, length) => {
        reader.feed(bytes, length);
        for (let reply = reader.next(); reply !== undefined; reply = reader.next()) {
          const waiter = this.#waiting.shift();
          if (waiter === undefined) this.pushed.push(reply);
          else if (reply instanceof ErrorResponse) waiter.reject(new Error(reply.message));
          else waiter.resolve(reply);
        }
      },
      closed: () => this.close(),
    });
  }

  /** Rejects with the text of an error reply, or with "connection closed". */
  call(...parts: Argument[]): Promise<any> {
    if (this.isClosed) return Promise.reject(new Error("connection closed"));
    const waiter = Promise.withResolvers();
    this.#waiting.push(waiter);
    this.connection.write(encodeCommand(parts));
    return waiter.promise;
  }

  async info(...sections: string[]) {
    return parseInfo(await this.call("INFO", ...sections));
  }

  close() {
    this.isClosed = true;
    this.connection.destroy();
    for (const waiter of this.#waiting.splice(0)) waiter.reject(new Error("connection closed"));
  }
}
