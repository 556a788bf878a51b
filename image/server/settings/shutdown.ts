import { INT_MAX, integer } from "../config/setting.ts";

export const shutdownSettings = {
  "shutdown-timeout": integer(10, 0, INT_MAX),
};
