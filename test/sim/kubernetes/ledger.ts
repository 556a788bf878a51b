import { expect } from "vitest";
import { Application } from "./application.ts";
import type { Resource } from "./resource.ts";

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
