import type { Connection } from "../../host/host.ts";
import { messageOf } from "../../protocol/errors.ts";
import { encodeCommand } from "../../protocol/resp-writer.ts";
import { ErrorResponse, type Response, ResponseReader } from "../../protocol/response-reader.ts";
import type { RemotePeer } from "../../replication/peer-proof.ts";
import type { Link, LinkEvents, LinkPlan } from "../../sentinel/environment.ts";
import { authCommandFor } from "../replication/peers.ts";
import type { Server } from "../server.ts";

/**
 * A link between a Sentinel and a server or another Sentinel. Under a peer secret the proof comes
 * before any password. Without one, only a process that says it is Shoal is sent the greeting.
 */
export class CommandLink implements Link {
  peer: RemotePeer | undefined;
  readonly #server: Server;
  readonly #plan: LinkPlan;
  readonly #events: LinkEvents;
  readonly #connection: Connection;
  readonly #reader = new ResponseReader();
  readonly #waiting: (((reply: Response) => void) | undefined)[] = [];
  #isClosed = false;

  constructor(server: Server, plan: LinkPlan, events: LinkEvents) {
    const { host, settings } = server;
    this.#server = server;
    this.#plan = plan;
    this.#events = events;
    const options = {
      host: plan.ip,
      port: plan.address.port,
      tls: settings["tls-replication"],
      sourceHost: settings["bind-source-addr"] || undefined,
    };
    this.#connection = host.network.connect(options, {
      connected: () => this.#connected(),
      data: (bytes, length) => this.#receive(bytes, length),
      closed: (error) => this.#fail(error?.message ?? "closed", error?.code === "ECONNREFUSED"),
    });
  }

  get pendingCount(): number {
    return this.#waiting.length;
  }

  get localHost(): string {
    return this.#connection.local.host;
  }

  send(words: readonly (string | number)[], answered?: (reply: Response) => void): void {
    if (this.#isClosed) return;
    this.#waiting.push(answered);
    this.#connection.write(encodeCommand(words));
  }

  close(): void {
    this.#isClosed = true;
    this.#connection.destroy();
  }

  #connected(): void {
    this.#connection.setNoDelay(true);
    if (this.#server.replication.peers.requiresProof) return this.#prove(() => this.#open());
    this.#open();
    if (!this.#plan.negotiates) return;
    this.send(["INFO", "server"], (reply) => {
      if (typeof reply === "string" && /^server_name:shoal$/m.test(reply)) this.#prove(() => {});
    });
  }

  #open(): void {
    const [, ...credentials] = this.#authCommand ?? [];
    if (credentials.length > 0) this.send([this.#plan.authCommand ?? "AUTH", ...credentials]);
    this.#events.opened();
  }

  get #authCommand(): string[] | undefined {
    const { replication, sentinel, settings } = this.#server;
    const { kind, login } = this.#plan;
    const sharesPassword = sentinel !== undefined && kind === "sentinel";
    return (
      authCommandFor(login.user, login.password) ??
      replication.peers.authCommand ??
      (sharesPassword ? authCommandFor("", settings.requirepass) : undefined)
    );
  }

  #prove(proved: () => void): void {
    const { peers } = this.#server.replication;
    const initiator = peers.initiate("sentinel", undefined, this.#plan.address.host);
    this.send(["SHOAL.PEER", "HELLO", initiator.hello], (answer) => {
      try {
        if (answer instanceof ErrorResponse) throw new Error(answer.message);
        const { peer, proof } = initiator.finish(typeof answer === "string" ? answer : "");
        this.send(["SHOAL.PEER", "PROVE", proof], (verdict) => {
          if (verdict instanceof ErrorResponse) return this.#distrust(verdict.message);
          this.peer = peer;
          proved();
        });
      } catch (error) {
        this.#distrust(messageOf(error));
      }
    });
  }

  #distrust(reason: string): void {
    if (!this.#server.replication.peers.requiresProof) return;
    const { address, ip } = this.#plan;
    this.#server.log.verbose(`No link to ${ip} port ${address.port}: ${reason}`);
    this.#fail(reason);
  }

  #receive(bytes: Buffer, length: number): void {
    this.#reader.feed(bytes, length);
    for (let reply = this.#next(); reply !== undefined; reply = this.#next()) {
      if (this.#waiting.length === 0) this.#events.pushed?.(reply);
      else this.#waiting.shift()?.(reply);
    }
  }

  #next(): Response | undefined {
    try {
      return this.#isClosed ? undefined : this.#reader.next();
    } catch (error) {
      this.#fail(messageOf(error));
      return undefined;
    }
  }

  #fail(reason: string, wasRefused = false): void {
    if (this.#isClosed) return;
    this.close();
    this.#events.closed(reason, wasRefused);
  }
}
