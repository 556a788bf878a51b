import type { InfoFields } from "../part.ts";
import type { Server } from "../server.ts";

/** The `cow` fields give the old values that a snapshot keeps, which is our copy-on-write. */
export function persistenceInfo(server: Server): InfoFields {
  const { data, persistence, settings, store } = server;
  const { aof, loads, saves } = persistence;
  const job = aof.rewrites.isRunning ? aof.rewrites : saves.job;
  const { keyCount = 0, keyTotal = 0 } = job.file?.source ?? {};
  const isSwapping = settings["repl-diskless-load"] === "swapdb";
  job.sampleMemory();
  return {
    // Only with `swapdb` does Redis leave this flag down while it loads.
    loading: data.loading === "in-place" || (data.loading === "aside" && !isSwapping),
    async_loading: data.loading === "aside",
    current_cow_peak: job.isRunning ? job.peakPreservedBytes : 0,
    current_cow_size: store.memory.preservedBytes,
    current_cow_size_age: 0,
    current_fork_perc: (keyTotal === 0 ? 0 : (keyCount / keyTotal) * 100).toFixed(2),
    current_save_keys_processed: keyCount,
    current_save_keys_total: keyTotal,
    rdb_changes_since_last_save: saves.unsavedChanges,
    rdb_bgsave_in_progress: saves.isRunning || saves.transfers > 0,
    rdb_last_save_time: Math.floor(saves.lastSavedAt / 1000),
    rdb_last_bgsave_status: status(saves.job.hasFailed),
    rdb_last_bgsave_time_sec: saves.job.lastSeconds,
    rdb_current_bgsave_time_sec: saves.job.runningSeconds,
    rdb_saves: saves.job.startCount,
    rdb_last_cow_size: saves.job.peakPreservedBytes,
    rdb_last_load_keys_expired: loads.keysExpired,
    rdb_last_load_keys_loaded: loads.keysLoaded,
    ...aofInfo(server),
    ...(data.loading !== undefined && loads.progress),
  };
}

function aofInfo({ persistence: { aof } }: Server): InfoFields {
  const { log, rewrites } = aof;
  return {
    aof_enabled: aof.state !== "off",
    aof_rewrite_in_progress: rewrites.isRunning,
    aof_rewrite_scheduled: rewrites.isScheduled,
    aof_last_rewrite_time_sec: rewrites.lastSeconds,
    aof_current_rewrite_time_sec: rewrites.runningSeconds,
    aof_last_bgrewrite_status: status(rewrites.hasFailed),
    aof_rewrites: rewrites.startCount,
    aof_rewrites_consecutive_failures: rewrites.consecutiveFailures,
    aof_last_write_status: status(aof.error !== undefined),
    aof_last_cow_size: rewrites.peakPreservedBytes,
    ...(aof.state !== "off" && {
      aof_current_size: aof.size,
      aof_base_size: aof.baseSize,
      aof_pending_rewrite: rewrites.isScheduled,
      aof_buffer_length: log.writer?.buffer.length ?? 0,
      aof_pending_bio_fsync: log.writer?.isSyncing ?? false,
      aof_delayed_fsync: log.delayedSyncs,
    }),
  };
}

function status(hasFailed: boolean): string {
  return hasFailed ? "err" : "ok";
}
