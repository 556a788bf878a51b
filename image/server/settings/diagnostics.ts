import { flag, INT_MAX, integer, LONG_MAX, type Setting, SettingError } from "../config/setting.ts";

/** The classes that `A` stands for, and then the letters that it leaves out. */
const ALL_CLASSES = "g$lshzxetd";
const EVENT_LETTERS = `${ALL_CLASSES}nKEm`;

/** The value is the selected letters, in a fixed order and with `A` spelled out. */
const keyspaceEvents: Setting<string> = {
  initial: "",
  parse([word]) {
    const letters = word.replaceAll("A", () => ALL_CLASSES);
    if (letters.split("").some((letter) => !EVENT_LETTERS.includes(letter)))
      throw new SettingError("Invalid event class character. Use 'Ag$lshzxeKEtmdn'.");
    return EVENT_LETTERS.replace(/./g, (letter) => (letters.includes(letter) ? letter : ""));
  },
  format: (letters) => letters.replace(ALL_CLASSES, "A"),
};

const percentiles: Setting<readonly number[]> = {
  initial: [50, 99, 99.9],
  multiword: true,
  parse: (words) =>
    words.filter(Boolean).map((word) => {
      const percent = Number(word);
      if (percent >= 0 && percent <= 100) return percent;
      throw new SettingError(
        "latency-tracking-info-percentiles parameters should sit between [0.0,100.0]",
      );
    }),
  format: (values) => values.join(" "),
};

export const diagnosticsSettings = {
  "latency-monitor-threshold": integer(0, 0, LONG_MAX),
  "latency-tracking": flag(true),
  "latency-tracking-info-percentiles": percentiles,
  "notify-keyspace-events": keyspaceEvents,
  "slowlog-log-slower-than": integer(10000, -1, LONG_MAX),
  "slowlog-max-len": integer(128, 0, LONG_MAX),
  "tracking-table-max-keys": integer(1000000, 0, LONG_MAX),
  "watchdog-period": integer(0, 0, INT_MAX, { hidden: true }),
};
