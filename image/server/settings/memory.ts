import { choice, flag, INT_MAX, integer, LONG_MAX, MEGABYTE, size } from "../config/setting.ts";

const alwaysCompacts = { inert: "The store always compacts itself, in short slices." };

export const memorySettings = {
  "shoal-ttl-jitter-percent": integer(0, 0, 100),
  "active-defrag-cycle-max": integer(25, 1, 99, alwaysCompacts),
  "active-defrag-cycle-min": integer(1, 1, 99, alwaysCompacts),
  "active-defrag-ignore-bytes": size(100 * MEGABYTE, 1, LONG_MAX, alwaysCompacts),
  "active-defrag-max-scan-fields": integer(1000, 1, LONG_MAX, alwaysCompacts),
  "active-defrag-threshold-lower": integer(10, 0, 1000, alwaysCompacts),
  "active-defrag-threshold-upper": integer(100, 0, 1000, alwaysCompacts),
  "active-expire-effort": integer(1, 1, 10),
  activedefrag: flag(false, alwaysCompacts),
  activerehashing: flag(true, {
    inert: "Tables grow one small segment at a time, and never rehash as a whole.",
  }),
  "jemalloc-bg-thread": flag(true, { inert: "The store has its own allocator." }),
  "lazyfree-lazy-eviction": flag(false),
  "lazyfree-lazy-expire": flag(false),
  "lazyfree-lazy-server-del": flag(false),
  "lazyfree-lazy-user-del": flag(false),
  "lazyfree-lazy-user-flush": flag(false),
  "lfu-decay-time": integer(1, 0, INT_MAX),
  "lfu-log-factor": integer(10, 0, INT_MAX),
  maxmemory: size(0, 0, 2n ** 64n - 1n),
  "maxmemory-eviction-tenacity": integer(10, 0, 100),
  "maxmemory-policy": choice("noeviction", [
    "volatile-lru",
    "volatile-lfu",
    "volatile-random",
    "volatile-ttl",
    "allkeys-lru",
    "allkeys-lfu",
    "allkeys-random",
    "noeviction",
  ]),
  "maxmemory-samples": integer(5, 1, INT_MAX),
  "replica-ignore-maxmemory": flag(true, { alias: "slave-ignore-maxmemory" }),
};
