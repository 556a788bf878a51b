import {
  choice,
  flag,
  INT_MAX,
  integer,
  LONG_MAX,
  MEGABYTE,
  type Setting,
  SettingError,
  size,
  text,
} from "../config/setting.ts";

export interface SaveRule {
  readonly seconds: number;
  readonly changes: number;
}

const saveRules: Setting<readonly SaveRule[]> = {
  initial: [
    { seconds: 3600, changes: 1 },
    { seconds: 300, changes: 100 },
    { seconds: 60, changes: 10000 },
  ],
  multiword: true,
  parse(words, current, repeated) {
    if (words.join("") === "") return [];
    const rules = repeated ? [...current] : [];
    for (let at = 0; at < words.length; at += 2) {
      if (!/^[1-9]\d* \d+$/.test(`${words[at]} ${words[at + 1]}`))
        throw new SettingError("Invalid save parameters");
      rules.push({ seconds: Number(words[at]), changes: Number(words[at + 1]) });
    }
    return rules;
  },
  format: (rules) => rules.map(({ seconds, changes }) => `${seconds} ${changes}`).join(" "),
};

function mustBeFileName(name: string): { complaint(value: string): string | undefined } {
  return {
    complaint(value) {
      if (value === "") return `${name} can't be empty`;
      return /[/\\]/.test(value) ? `${name} can't be a path, just a filename` : undefined;
    },
  };
}

export const persistenceSettings = {
  "aof-disable-auto-gc": flag(false),
  "aof-load-truncated": flag(true),
  "aof-rewrite-incremental-fsync": flag(true),
  "aof-timestamp-enabled": flag(false),
  "aof-use-rdb-preamble": flag(true),
  appenddirname: text("appendonlydir", { fixed: true, ...mustBeFileName("appenddirname") }),
  appendfilename: text("appendonly.aof", { fixed: true, ...mustBeFileName("appendfilename") }),
  appendfsync: choice("everysec", ["everysec", "always", "no"]),
  appendonly: flag(false, { notWhileLoading: true }),
  "auto-aof-rewrite-min-size": size(64 * MEGABYTE, 0, LONG_MAX),
  "auto-aof-rewrite-percentage": integer(100, 0, INT_MAX),
  dbfilename: text("dump.rdb", { protected: true, ...mustBeFileName("dbfilename") }),
  "key-load-delay": integer(0, -INT_MAX - 1, INT_MAX, { hidden: true }),
  "loading-process-events-interval-bytes": integer(2 * MEGABYTE, 1024, INT_MAX, { hidden: true }),
  "no-appendfsync-on-rewrite": flag(false),
  "rdb-key-save-delay": integer(0, -INT_MAX - 1, INT_MAX, { hidden: true }),
  "rdb-save-incremental-fsync": flag(true),
  rdbchecksum: flag(true, { fixed: true }),
  rdbcompression: flag(true),
  "sanitize-dump-payload": choice("no", ["no", "yes", "clients"], {
    inert: "Every payload is checked in full.",
  }),
  save: saveRules,
  "stop-writes-on-bgsave-error": flag(true),
};
