import { MOVE_PROTOCOL_VERSION } from "../../../cluster/ledger.ts";
import type { Connection } from "../../../host/host.ts";
import type { Argument } from "../../../protocol/args.ts";
import { messageOf } from "../../../protocol/errors.ts";
import { encodeCommand } from "../../../protocol/resp-writer.ts";
import { ErrorResponse, type Response, ResponseReader } from "../../../protocol/response-reader.ts";
import type { Server } from "../../server.ts";
import type { MovePlan } from "./move.ts";

export interface ExportLinkEvents {
  /** The target takes commands for the slots from now on. */
  established(): void;
  replied(reply: Response): void;
  failed(reason: string): void;
}

/** The source's connection to the target's client port. It authenticates as a replica's does. */
export class ExportLink {
  readonly #connection: Connection;
  readonly #events: ExportLinkEvents;
  readonly #reader = new ResponseReader();
  #greeting: Generator<readonly Argument[], void, Response> | undefined;
  #isClosed = false;

  constructor(server: Server, plan: MovePlan, events: ExportLinkEvents) {
    const { host, settings } = server;
    const { ip, port, plainPort } = plan.target.endpoint;
    const tls = settings["tls-replication"];
    this.#events = events;
    this.#connection = host.network.connect(
      {
        host: ip,
        port: (!tls && plainPort) || port,
        tls,
        sourceHost: settings["bind-source-addr"] || undefined,
      },
      {
        data: (bytes, length) => this.#receive(bytes, length),
        closed: (error) => events.failed(`the link was lost${error ? `: ${error.message}` : ""}`),
      },
    );
    this.#greeting = greet(server, plan);
    this.#handle(null);
  }

  write(bytes: Buffer): void {
    this.#connection.write(bytes);
  }

  ask(...words: Argument[]): void {
    this.write(encodeCommand(["CLUSTER", "SYNCSLOTS", ...words]));
  }

  close(): void {
    this.#isClosed = true;
    this.#connection.destroy();
  }

  #receive(bytes: Buffer, length: number): void {
    this.#reader.feed(bytes, length);
    try {
      while (!this.#isClosed) {
        const reply = this.#reader.next();
        if (reply === undefined) return;
        if (reply instanceof ErrorResponse) throw new Error(`the target said: ${reply.message}`);
        this.#handle(reply);
      }
    } catch (error) {
      this.#events.failed(messageOf(error));
    }
  }

  #handle(reply: Response): void {
    if (this.#greeting === undefined) return this.#events.replied(reply);
    const step = this.#greeting.next(reply);
    if (!step.done) return this.write(encodeCommand(step.value));
    this.#greeting = undefined;
    this.#events.established();
  }
}

function* greet(
  { replication: { peers } }: Server,
  { name, slots, source, target }: MovePlan,
): Generator<readonly Argument[], void, Response> {
  // The proof comes first, so that a stranger at this address never sees the password.
  if (peers.requiresProof) {
    const initiator = peers.initiate("slot-move", target.id);
    const answer = yield ["SHOAL.PEER", "HELLO", initiator.hello];
    yield ["SHOAL.PEER", "PROVE", initiator.finish(typeof answer === "string" ? answer : "").proof];
  }
  if (peers.authCommand !== undefined) yield peers.authCommand;
  const terms = [MOVE_PROTOCOL_VERSION, name, source.id, target.id, slots.toString()];
  yield ["CLUSTER", "SYNCSLOTS", "ESTABLISH", ...terms];
}
