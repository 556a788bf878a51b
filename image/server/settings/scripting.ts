import { integer, LONG_MAX } from "../config/setting.ts";

export const scriptingSettings = {
  "busy-reply-threshold": integer(5000, 0, LONG_MAX, { alias: "lua-time-limit" }),
  /** Milliseconds after which a script is stopped, whether or not it has written. */
  "shoal-script-timeout": integer(0, 0, LONG_MAX),
};
