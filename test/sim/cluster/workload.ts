import { expect } from "vitest";
import type { Argument } from "../../../image/protocol/args.ts";
import type { SimulatedClient } from "../world/client.ts";
import { type SimulatedCluster, slotOfKey } from "./simulated-cluster.ts";

const PATIENCE_MS = 8000;

/** Follows redirections, and tries another node when one fails, as a client library does. */
export class ClusterClient {
  /** The code of every error that it has met. */
  readonly errors = new Set<string>();
  readonly #cluster: SimulatedCluster;
  readonly #connections = new Map<string, SimulatedClient>();
  readonly #hostBySlot = new Map<number, string>();

  constructor(cluster: SimulatedCluster) {
    this.#cluster = cluster;
  }

  /** The key must be the first argument. It can run twice, if a link breaks. */
  async call(command: string, key: string, ...rest: Argument[]) {
    return (await this.callThen([command, key, ...rest], [])).at(0);
  }

  /** Sends `after` behind the command, on the same connection. */
  async callThen(words: Argument[], after: Argument[][]): Promise<any[]> {
    const { world } = this.#cluster;
    const slot = slotOfKey(words[1] as string);
    for (let askedHost: string | undefined; ;) {
      const { live } = this.#cluster;
      const anyHost = live[Math.floor(world.random.fraction() * live.length)]?.address;
      const host = askedHost ?? this.#hostBySlot.get(slot) ?? anyHost;
      try {
        const replies = await this.#send(host, [...(askedHost ? [["ASKING"]] : []), words], after);
        return askedHost ? replies.slice(1) : replies;
      } catch (error) {
        const [code, , address] = (error as Error).message.split(" ");
        this.errors.add(code);
        askedHost = code === "ASK" ? address.split(":")[0] : undefined;
        if (code === "MOVED" && !address.startsWith(":"))
          this.#hostBySlot.set(slot, address.split(":")[0]);
        else if (code === "ERR" || code === "WRONGTYPE") throw error;
        else if (code !== "ASK") {
          this.#hostBySlot.delete(slot);
          await world.sleep(20);
        }
      }
    }
  }

  async #send(host: string, commands: Argument[][], after: Argument[][]) {
    const { world } = this.#cluster;
    if (this.#connections.get(host)?.isClosed !== false) {
      this.#connections.set(host, world.connect({ host, port: 6379 }));
    }
    const connection = this.#connections.get(host)!;
    const timer = world.scheduler.after(PATIENCE_MS, () => connection.close());
    try {
      const replies = await Promise.all(commands.map((words) => connection.call(...words)));
      for (const words of after) replies.push(await connection.call(...words));
      return replies;
    } finally {
      timer.cancel();
    }
  }
}

/** Writes numbered keys all over the cluster until it is stopped, and then reads each one back. */
export class Writer {
  readonly client: ClusterClient;
  readonly acknowledged: string[] = [];
  /** The longest time that one write took. */
  worstWaitMs = 0;
  attempts = 0;
  readonly #done: Promise<void>;
  #isStopped = false;

  /** With `confirmations`, a write counts only once WAIT has seen it on that many replicas. */
  constructor(cluster: SimulatedCluster, { confirmations = 0, everyMs = 10, prefix = "key" } = {}) {
    const { world } = cluster;
    const after = confirmations > 0 ? [["WAIT", confirmations, 50]] : [];
    this.client = new ClusterClient(cluster);
    this.#done = (async () => {
      while (!this.#isStopped) {
        const key = `${prefix}:${this.attempts++}`;
        const startMs = world.nowMs;
        const [, copies = 0] = await this.client.callThen(["SET", key, key], after);
        this.worstWaitMs = Math.max(this.worstWaitMs, world.nowMs - startMs);
        if (copies >= confirmations) this.acknowledged.push(key);
        await world.sleep(everyMs);
      }
    })();
  }

  async stop() {
    this.#isStopped = true;
    await this.#done;
  }

  async expectIntact() {
    await this.stop();
    expect(this.acknowledged.length).toBeGreaterThan(0);
    await expectKeys(this.client, this.acknowledged);
  }
}

/** Writes keys whose values are their names, and returns them. */
export async function fill(client: ClusterClient, count: number, prefix = "old") {
  const keys = Array.from({ length: count }, (_, number) => `${prefix}:${number}`);
  await Promise.all(keys.map((key) => client.call("SET", key, key)));
  return keys;
}

export async function expectKeys(client: ClusterClient, keys: readonly string[]) {
  const values = await Promise.all(keys.map((key) => client.call("GET", key)));
  expect(keys.filter((key, index) => values[index] !== key)).toEqual([]);
}
