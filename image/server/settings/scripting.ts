import { integer, LONG_MAX } from "../config/setting.ts";

export const scriptingSettings = {
  "busy-reply-threshold": integer(5000, 0, LONG_MAX, { alias: "lua-time-limit" }),
};
