import { flag, INT_MAX, integer, LONG_MAX, text } from "../config/setting.ts";

export const diagnosticsSettings = {
  "latency-monitor-threshold": integer(0, 0, LONG_MAX),
  "latency-tracking": flag(true),
  "notify-keyspace-events": text(""),
  "slowlog-log-slower-than": integer(10000, -1, LONG_MAX),
  "slowlog-max-len": integer(128, 0, LONG_MAX),
  "tracking-table-max-keys": integer(1000000, 0, LONG_MAX),
  "watchdog-period": integer(0, 0, INT_MAX, { hidden: true }),
};
