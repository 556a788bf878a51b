import { choice } from "../config/setting.ts";

export const importSettings = {
  /** `finish` acts as `yes`, and tells the sender to stop once it has caught up. */
  "shoal-import": choice("no", ["no", "yes", "finish"]),
};
