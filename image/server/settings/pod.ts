import { flag, integer } from "../config/setting.ts";

export const podSettings = {
  "shoal-http-port": integer(0, 0, 65535),
  "shoal-reload-files": flag(false),
};
