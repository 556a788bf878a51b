import { VictimChooser } from "../../store/eviction.ts";
import type { Refusal } from "../admission.ts";
import type { Call } from "../call.ts";
import type { InfoSections, Part } from "../part.ts";
import type { Server } from "../server.ts";
import { MemoryUsage } from "./usage.ts";

export const OUT_OF_MEMORY = "OOM command not allowed when used memory > 'maxmemory'.";

const STEPS_PER_CLOCK_READING = 16;
const GARBAGE_BLOCKS_PER_STEP = 256;

/** Holds memory to `maxmemory`: it evicts before each command, and refuses growth when it cannot. */
export class MemoryLimit implements Part {
  readonly usage: MemoryUsage;
  /** As it stood before the current command. A script decides by this, so it never stops half way. */
  isOutOfMemory = false;
  readonly #server: Server;
  #chooser: VictimChooser | undefined;
  #isContinuing = false;
  #overLimitSinceMs: number | undefined;
  #totalOverLimitMs = 0;

  constructor(server: Server) {
    this.#server = server;
    this.usage = new MemoryUsage(server);
    this.#configureAccessClock();
    server.config.onChange(["maxmemory-policy", "lfu-log-factor", "lfu-decay-time"], () =>
      this.#configureAccessClock(),
    );
    server.config.onChange(["maxmemory"], () => {
      this.isOutOfMemory = false;
      this.usage.sample();
      this.#continueSoon();
    });
  }

  readonly info: InfoSections = {
    memory: () => this.usage.describe(),
    stats: () => ({
      total_eviction_exceeded_time: Math.round(this.#totalOverLimitMs + this.#overLimitMs),
      current_eviction_exceeded_time: Math.round(this.#overLimitMs),
    }),
  };

  /** How far memory is past the limit. Zero or less when it is within it, or when there is none. */
  get excessBytes(): number {
    const { maxmemory } = this.#server.settings;
    return maxmemory === 0 ? 0 : this.usage.totalBytes - this.usage.uncountedBytes - maxmemory;
  }

  refusal(call: Call): Refusal {
    const { dispatcher, settings, transactions } = this.#server;
    if (settings.maxmemory === 0 || dispatcher.unfinished !== undefined) return undefined;
    this.isOutOfMemory = !this.makeRoom();
    // A queued command takes memory, whatever it does.
    const grows = this.isOutOfMemory && (call.traits.denyoom || transactions.willQueue(call));
    return grows ? OUT_OF_MEMORY : undefined;
  }

  /** Evicts until memory is within the limit. False if it cannot get there. */
  makeRoom(deadlineMs?: number): boolean {
    const { data, host, pause, replication, settings } = this.#server;
    if (this.excessBytes <= 0) return this.#noteWithinLimit();
    const followsPrimary = replication.isReplica && settings["replica-ignore-maxmemory"];
    if (this.#server.imports.isActive) return true;
    if (followsPrimary || pause.holdsWrites || data.loading !== undefined) return true;
    const startMs = host.clock.monotonic();
    this.#overLimitSinceMs ??= startMs;
    const succeeded = this.#evict(deadlineMs ?? startMs + this.#timeLimitMs);
    this.#server.hooks.stalled.emit("eviction-cycle", host.clock.monotonic() - startMs);
    return succeeded;
  }

  tick(): void {
    this.usage.sample();
  }

  maintain(): void {
    // Imports and a primary's stream add data without ever being refused.
    if (this.#server.settings.maxmemory > 0) this.makeRoom();
  }

  resetStats(): void {
    this.#totalOverLimitMs = 0;
    this.#overLimitSinceMs = undefined;
  }

  get #overLimitMs(): number {
    const since = this.#overLimitSinceMs;
    return since === undefined ? 0 : this.#server.host.clock.monotonic() - since;
  }

  /** Redis's scale: half a millisecond by default, and no limit at 100. */
  get #timeLimitMs(): number {
    const tenacity = this.#server.settings["maxmemory-eviction-tenacity"];
    if (tenacity === 100) return Infinity;
    return tenacity <= 10 ? tenacity * 0.05 : 0.5 * 1.15 ** (tenacity - 10);
  }

  /** Running out of time counts as success: the command goes ahead, and eviction goes on behind it. */
  #evict(deadlineMs: number): boolean {
    const { host, store } = this.#server;
    const { garbage } = store.memory;
    for (let step = 1; this.excessBytes > 0; step++) {
      if (!garbage.isEmpty) garbage.collect(GARBAGE_BLOCKS_PER_STEP);
      else if (!this.#evictOne()) return false;
      if (step % STEPS_PER_CLOCK_READING === 0 && host.clock.monotonic() > deadlineMs) {
        this.#continueSoon();
        return true;
      }
    }
    return this.#noteWithinLimit();
  }

  #evictOne(): boolean {
    const { data, effects, settings, store } = this.#server;
    const policy = settings["maxmemory-policy"];
    if (policy === "noeviction") return false;
    if (this.#chooser?.policy !== policy) this.#chooser = new VictimChooser(store, policy);
    const victim = this.#chooser.choose(settings["maxmemory-samples"]);
    if (victim === undefined) return false;
    const key = victim.entry.key.copy();
    victim.db.remove(victim.entry, settings["lazyfree-lazy-eviction"]);
    data.evicted(victim.db, key);
    effects.commit(false);
    return true;
  }

  #continueSoon(): void {
    if (this.#isContinuing) return;
    this.#isContinuing = true;
    this.#server.host.clock.defer(() => {
      this.#isContinuing = false;
      if (!this.#server.isIdle) return;
      this.#server.dispatcher.refreshTime();
      this.makeRoom();
      this.#server.output.wake();
    });
  }

  #noteWithinLimit(): true {
    this.#totalOverLimitMs += this.#overLimitMs;
    this.#overLimitSinceMs = undefined;
    return true;
  }

  #configureAccessClock(): void {
    const { settings, store } = this.#server;
    const { access } = store.memory;
    access.countsFrequency = settings["maxmemory-policy"].endsWith("lfu");
    access.logFactor = settings["lfu-log-factor"];
    access.decayMinutes = settings["lfu-decay-time"];
  }
}
