import type { SimulatedClient } from "../world/client.ts";
import type { SimulatedGroup } from "./simulated-group.ts";

const PERIOD_MS = 10;
const PATIENCE_MS = 500;

/** A client that increments a counter on whichever server the Sentinels name. */
export class Counter {
  readonly values: number[] = [];
  longestGapMs = 0;
  readonly #group: SimulatedGroup;
  readonly #running: Promise<void>;
  #acknowledgedAtMs: number;
  #client: SimulatedClient | undefined;
  #isStopped = false;

  constructor(group: SimulatedGroup) {
    this.#group = group;
    this.#acknowledgedAtMs = group.world.nowMs;
    this.#running = this.#run();
  }

  /** Whether a value came twice, which means that a write was lost. */
  get hasRepeats() {
    return new Set(this.values).size < this.values.length;
  }

  async advanced() {
    const count = this.values.length;
    await this.#group.world.until(() => this.values.length > count + 5, "the counter to advance");
  }

  async stop() {
    await this.advanced();
    this.#isStopped = true;
    await this.#running;
  }

  async #run() {
    const { world } = this.#group;
    while (!this.#isStopped) {
      const value = await Promise.race([
        this.#increment().catch(() => {}),
        world.sleep(PATIENCE_MS),
      ]);
      if (value === undefined) {
        this.#client?.close();
        this.#client = undefined;
      } else {
        this.values.push(value);
        this.longestGapMs = Math.max(this.longestGapMs, world.nowMs - this.#acknowledgedAtMs);
        this.#acknowledgedAtMs = world.nowMs;
      }
      await world.sleep(PERIOD_MS);
    }
  }

  async #increment(): Promise<number> {
    const { sentinels, world } = this.#group;
    const sentinel = sentinels[Math.floor(world.random.fraction() * sentinels.length)];
    this.#client ??= (await this.#group.primaryOf(sentinel))!.connect();
    return this.#client.call("INCR", "counter");
  }
}
