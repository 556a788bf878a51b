import { Refusal, type Link } from "../../../operator/nodes/link.ts";
import { Operator, type OperatorOptions } from "../../../operator/operator.ts";
import { type CertificateRequest, issueCertificate } from "../../../operator/tls/issue.ts";
import { SimulatedClient } from "../world/client.ts";
import { Machine } from "../world/machine.ts";
import { connectApi } from "./api.ts";
import type { Kubernetes } from "./kubernetes.ts";

const NOT_ASCII = /[\x80-\xff]/;

export const IMAGE = "shoal:1";

const READS =
  /^(get|list|watch|AUTH|INFO|CONFIG GET|CLUSTER (NODES|INFO|GETSLOT)|SENTINEL (MYID|CONFIG GET|MASTERS|REPLICAS|SENTINELS))/;

/** A request to the API server, such as `patch Pod cache-shard-0-1`, or a command to a server. */
export interface Call {
  readonly text: string;
  readonly isWrite: boolean;
  /** A server's address. Undefined for the API server. */
  readonly host?: string;
}

export interface OperatorSettings extends Partial<Omit<OperatorOptions, "election">> {
  readonly elects?: boolean;
}

/** The real operator, in a simulated process. */
export class OperatorProcess {
  readonly machine: Machine;
  readonly operator: Operator;
  /** Runs before each call leaves. It may `kill` the operator, and the call then never does. */
  beforeCall: ((call: Call) => void) | undefined;

  constructor(kubernetes: Kubernetes, name: string, { elects, ...options }: OperatorSettings) {
    const { world, store, faults, addresses } = kubernetes;
    this.machine = new Machine(world, name, addresses.fresh());
    const process = this.machine.spawn();
    const announce = (text: string, host?: string) => {
      if (!process.isAlive) return;
      const call = { text, host, isWrite: !READS.test(text) };
      this.beforeCall?.(call);
      if (process.isAlive) kubernetes.onCall(call);
    };
    const api = connectApi(world, store, faults, process, (it) =>
      announce(`${it.verb} ${it.kind} ${it.name ?? ""}`.trim()),
    );
    const write = (fields: any, message: string) =>
      process.isAlive && world.record(name, `${message} ${fields.error ?? ""}`);
    const log = { debug() {}, info: write, warn: write, error: write };
    const dial = ({ host, port }: { host: string; port: number }) =>
      this.#link(new SimulatedClient(process.host, { host, port }), (text) => announce(text, host));
    const issue = (request: CertificateRequest) =>
      world.scheduler.standStillFor(issueCertificate(request));
    const { clock, random } = process.host;
    this.operator = new Operator(
      { clock, random, api, dial, issue, log },
      {
        defaults: { image: IMAGE },
        namespaces: [],
        election: elects
          ? { lease: { namespace: "system", name: "shoal" }, identity: name }
          : undefined,
        lostLeadership: () => this.kill(),
        ...options,
      },
    );
    this.operator.start();
  }

  get isAlive() {
    return this.machine.process.isAlive;
  }

  kill() {
    this.machine.process.kill();
  }

  /** SIGTERM. */
  async stop() {
    await this.operator.stop();
    this.kill();
  }

  /** The wire carries bytes, and the operator deals in UTF-8 text, as ioredis gives it. */
  #link(client: SimulatedClient, announce: (text: string) => void): Link {
    const decode = (reply: any): any => {
      if (Array.isArray(reply)) return reply.map(decode);
      return typeof reply === "string" && NOT_ASCII.test(reply)
        ? Buffer.from(reply, "latin1").toString()
        : reply;
    };
    return {
      call: async (...words) => {
        announce(words[0] === "AUTH" ? "AUTH" : words.join(" "));
        if (!this.isAlive) return new Promise(() => {});
        try {
          const bytes = words.map((word) => Buffer.from(String(word)).toString("latin1"));
          return decode(await client.call(...bytes));
        } catch (error: any) {
          throw error.message === "connection closed" ? error : new Refusal(error.message);
        }
      },
      close: () => client.close(),
    };
  }
}
