import { flag, INT_MAX, integer, type Setting, SettingError } from "../config/setting.ts";

const MODIFIERS = ["save", "nosave", "now", "force"] as const;

export type ShutdownModifier = (typeof MODIFIERS)[number];

const modifiers: Setting<readonly ShutdownModifier[]> = {
  initial: [],
  multiword: true,
  parse(words) {
    const given = words.map((word) => word.toLowerCase());
    const known = ["default", ...MODIFIERS];
    if (given.length === 0 || !given.every((word) => known.includes(word))) {
      throw new SettingError(`argument(s) must be one of the following: ${known.join(", ")}`);
    }
    if (given.includes("save") && given.includes("nosave")) {
      throw new SettingError("shutdown options SAVE and NOSAVE can't be used simultaneously");
    }
    return MODIFIERS.filter((modifier) => given.includes(modifier));
  },
  format: (value) => value.join(" ") || "default",
};

export const shutdownSettings = {
  "shoal-handover-on-shutdown": flag(false),
  "shutdown-on-sigint": modifiers,
  "shutdown-on-sigterm": modifiers,
  "shutdown-timeout": integer(10, 0, INT_MAX),
};
