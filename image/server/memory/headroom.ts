import type { Part } from "../part.ts";
import type { Server } from "../server.ts";

/** Shares of the process's memory limit. */
const TIGHT = 0.8;
const CRITICAL = 0.9;
/** Less than this is not worth a walk of every key, or a replica's link. */
const WORTHWHILE = 0.02;
/** While memory is only tight, reclaiming takes this much of each turn. */
const TURN_MS = 10;

/**
 * Keeps a server with `maxmemory` from being killed at its container's limit. Eviction and compaction
 * usually trail the writes, and replicas' buffers are not counted at all. Near the limit this does
 * the trailing work before any more input is read, and at the last drops a replica that lags.
 */
export class Headroom implements Part {
  readonly #server: Server;
  #limitBytes = Infinity;
  /** What the process holds besides the store and the backlog, as of the last sample. */
  #otherBytes = 0;

  constructor(server: Server) {
    this.#server = server;
  }

  start(): void {
    this.#limitBytes = this.#server.host.process.memoryLimitBytes();
  }

  tick(): void {
    if (this.#server.settings.maxmemory > 0) this.#sample();
  }

  beforeReplies(): void {
    const { host, isIdle, memory, reclaimer, settings } = this.#server;
    if (settings.maxmemory === 0 || this.#share < TIGHT || !isIdle) return;
    const deadlineMs = this.#share < CRITICAL ? host.clock.monotonic() + TURN_MS : Infinity;
    memory.makeRoom(deadlineMs);
    reclaimer.hurry(this.#limitBytes * WORTHWHILE, deadlineMs);
    if (this.#share < CRITICAL) return;
    this.#sample();
    if (this.#share >= CRITICAL) this.#dropCostliestReplica();
  }

  get #trackedBytes(): number {
    const { replication, store } = this.#server;
    return store.memory.heap.reservedBytes + (replication.stream.backlog?.allocatedBytes ?? 0);
  }

  get #share(): number {
    return (this.#trackedBytes + this.#otherBytes) / this.#limitBytes;
  }

  #sample(): void {
    this.#otherBytes = this.#server.host.process.privateBytes() - this.#trackedBytes;
  }

  #dropCostliestReplica(): void {
    const { log, replication, settings, store } = this.#server;
    const costs = replication.downstream.following.map((replica) => {
      const lagBytes = Math.max(0, replica.pendingBytes() - settings["repl-backlog-size"]);
      return { replica, bytes: lagBytes + (replica.transfer ? store.memory.preservedBytes : 0) };
    });
    const costliest = costs.toSorted((left, right) => right.bytes - left.bytes).at(0);
    if (costliest === undefined || costliest.bytes < this.#limitBytes * WORTHWHILE) return;
    log.warning(
      `Disconnecting replica ${costliest.replica.name}: it is ${costliest.bytes} bytes behind, ` +
        "and the process is near its memory limit.",
    );
    costliest.replica.disconnect();
  }
}
