import { choice } from "../config/setting.ts";

export const durabilitySettings = {
  "shoal-durability": choice("async", ["async", "replicated"]),
};
