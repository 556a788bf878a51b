import type { Client } from "../client.ts";
import type { InfoFields } from "../part.ts";
import type { Server } from "../server.ts";

/** The shared read buffer and the command tables. Node's own memory is not counted. */
export const STARTUP_BYTES = 512 * 1024;

/** Adds up what `used_memory` reports and `maxmemory` limits. */
export class MemoryUsage {
  peakBytes = 0;
  /** Clients can be many, so these are sampled. The store is always counted exactly. */
  clientBytes = 0;
  replicaBytes = 0;
  heldBytes = 0;
  transientBytes = 0;
  readonly #server: Server;

  constructor(server: Server) {
    this.#server = server;
  }

  get datasetBytes(): number {
    return this.#server.store.memory.heap.usedBytes;
  }

  get overheadBytes(): number {
    return (
      STARTUP_BYTES + this.clientBytes + this.replicaBytes + this.heldBytes + this.transientBytes
    );
  }

  get totalBytes(): number {
    return this.datasetBytes + this.overheadBytes;
  }

  /** What evicting keys would not lower, and might raise. */
  get uncountedBytes(): number {
    return this.replicaBytes + this.transientBytes + this.#server.store.memory.preservedBytes;
  }

  sample(): void {
    const { clients, parts } = this.#server;
    this.clientBytes = this.replicaBytes = this.heldBytes = this.transientBytes = 0;
    for (const client of clients.all.values()) {
      client.countedBytes = 0;
      if (client.role === "replica") this.replicaBytes += client.memoryBytes;
      else this.recount(client);
    }
    for (const part of parts) {
      this.heldBytes += part.heldBytes?.() ?? 0;
      this.transientBytes += part.transientBytes?.() ?? 0;
    }
    this.peakBytes = Math.max(this.peakBytes, this.totalBytes);
  }

  /** A client whose buffers fill can take a great deal between two samples, and give it back. */
  recount(client: Client): void {
    const bytes = client.state === "closed" || client.role === "replica" ? 0 : client.memoryBytes;
    this.clientBytes += bytes - client.countedBytes;
    client.countedBytes = bytes;
  }

  describe(): InfoFields {
    const { host, replication, settings, store } = this.#server;
    const { heap } = store.memory;
    this.sample();
    const { totalBytes, datasetBytes } = this;
    const residentBytes = host.process.residentBytes();
    return {
      ...withHuman("used_memory", totalBytes),
      ...withHuman("used_memory_rss", residentBytes),
      ...withHuman("used_memory_peak", this.peakBytes),
      used_memory_peak_perc: `${ratio(totalBytes * 100, this.peakBytes)}%`,
      used_memory_overhead: this.overheadBytes,
      used_memory_startup: STARTUP_BYTES,
      used_memory_dataset: datasetBytes,
      used_memory_dataset_perc: `${ratio(datasetBytes * 100, totalBytes - STARTUP_BYTES)}%`,
      allocator_allocated: heap.usedBytes,
      allocator_active: heap.reservedBytes,
      allocator_resident: heap.reservedBytes,
      ...withHuman("total_system_memory", host.process.memoryLimitBytes()),
      ...withHuman("maxmemory", settings.maxmemory),
      maxmemory_policy: settings["maxmemory-policy"],
      allocator_frag_ratio: ratio(heap.reservedBytes, heap.usedBytes),
      allocator_frag_bytes: heap.reservedBytes - heap.usedBytes,
      mem_fragmentation_ratio: ratio(residentBytes, totalBytes),
      mem_fragmentation_bytes: residentBytes - totalBytes,
      mem_not_counted_for_evict: this.uncountedBytes,
      mem_clients_slaves: this.replicaBytes + replication.lagBytes,
      mem_clients_normal: this.clientBytes,
      mem_allocator: "shoal-slabs",
    };
  }
}

export function humanBytes(bytes: number): string {
  const power = Math.min(5, Math.floor(Math.log2(bytes || 1) / 10));
  return power === 0 ? `${bytes}B` : `${(bytes / 1024 ** power).toFixed(2)}${" KMGTP"[power]}`;
}

function withHuman(name: string, bytes: number): InfoFields {
  return { [name]: bytes, [`${name}_human`]: humanBytes(bytes) };
}

function ratio(part: number, whole: number): string {
  return (whole === 0 ? 1 : part / whole).toFixed(2);
}
