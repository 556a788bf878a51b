import { expect } from "vitest";
import { Slice } from "../../../image/protocol/slice.ts";
import { slotOf } from "../../../image/protocol/slots.ts";
import type { SimulatedClient } from "../world/client.ts";
import type { Resource } from "./resource.ts";

const CALL_TIMEOUT_MS = 2000;
const RETRY_MS = 50;

/** An application's client: it starts at the Service, follows MOVED, and retries for ever. */
export class Application {
  readonly #resource: Resource;
  readonly #clients = new Map<string, SimulatedClient>();
  readonly #routes = new Map<number, string>();

  constructor(resource: Resource) {
    this.#resource = resource;
  }

  /** The key comes second. Resolves with the reply and the connection that gave it. */
  async send(...words: [string, string, ...(string | number)[]]) {
    const { world } = this.#resource.kubernetes;
    const slot = this.#resource.object?.spec.mode === "Cluster" ? slotOf(Slice.of(words[1])) : 0;
    for (;;) {
      const host = this.#routes.get(slot) ?? this.#pick();
      try {
        if (host === undefined) throw new Error("the Service has no endpoints");
        const client = this.#clientOf(host);
        const reply = await this.inTime(client, client.call(...words));
        this.#routes.set(slot, host);
        return { reply, client };
      } catch (error: any) {
        const [, moved] = /^MOVED \d+ (.+):\d+$/.exec(error.message) ?? [];
        if (moved) this.#routes.set(slot, moved);
        else this.#routes.delete(slot);
        if (host && /^(NOAUTH|READONLY)/.test(error.message)) this.#clients.get(host)?.close();
        await world.sleep(moved ? 0 : RETRY_MS);
      }
    }
  }

  /** Closes the connection if the reply is late. */
  inTime<T>(client: SimulatedClient, reply: Promise<T>) {
    const timer = this.#resource.kubernetes.world.scheduler.after(CALL_TIMEOUT_MS, () =>
      client.close(),
    );
    return reply.finally(() => timer.cancel());
  }

  #pick() {
    const { name, namespace, kubernetes } = this.#resource;
    const { network, random } = kubernetes.world;
    return random.pick(network.names.get(`${name}.${namespace}.svc`) ?? []) as string | undefined;
  }

  #clientOf(host: string) {
    const open = this.#clients.get(host);
    if (open && !open.isClosed) return open;
    const client = this.#resource.kubernetes.world.connect({ host, port: 6379 });
    client.call("AUTH", this.#resource.password).catch(() => client.close());
    this.#clients.set(host, client);
    return client;
  }
}

/** Writes numbered keys throughout a test, and then checks that every acknowledged one is there. */
export class Ledger {
  readonly acknowledged: string[] = [];
  /** The longest that one write took, with its retries. */
  longestWaitMs = 0;
  readonly #resource: Resource;
  readonly #application: Application;
  readonly #replicas: number;
  #count = 0;
  #isStopped = false;
  #writing: Promise<void> | undefined;

  /** With `confirmedBy`, a write counts only once WAIT has found it on that many replicas. */
  constructor(resource: Resource, { confirmedBy = 0 } = {}) {
    this.#resource = resource;
    this.#application = new Application(resource);
    this.#replicas = confirmedBy;
  }

  async fill(count: number, padding = 0) {
    for (let left = count; left > 0; left--) await this.#write(padding);
    return this;
  }

  start(pauseMs = 40) {
    const { world } = this.#resource.kubernetes;
    this.#isStopped = false;
    this.#writing = (async () => {
      while (!this.#isStopped) {
        await this.#write(0);
        await world.sleep(pauseMs);
      }
    })();
    return this;
  }

  /** Stops writing, and returns the acknowledged keys that do not read back. */
  async lost() {
    this.#isStopped = true;
    await this.#writing;
    const lost: string[] = [];
    for (const key of this.acknowledged) {
      const { reply } = await this.#application.send("GET", key);
      if (reply?.trimEnd() !== key) lost.push(key);
    }
    return lost;
  }

  async expectIntact() {
    expect(await this.lost()).toEqual([]);
    expect(this.acknowledged.length).toBeGreaterThan(0);
  }

  async #write(padding: number) {
    const { world } = this.#resource.kubernetes;
    const key = `entry:${this.#count++}`;
    const startMs = world.nowMs;
    const { client } = await this.#application.send("SET", key, key + " ".repeat(padding));
    this.longestWaitMs = Math.max(this.longestWaitMs, world.nowMs - startMs);
    const confirmed =
      this.#replicas &&
      (await this.#application
        .inTime(client, client.call("WAIT", this.#replicas, 100))
        .catch(() => 0));
    if (confirmed >= this.#replicas) this.acknowledged.push(key);
  }
}
