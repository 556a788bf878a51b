import {
  choice,
  flag,
  INT_MAX,
  integer,
  type Setting,
  SettingError,
  text,
} from "../config/setting.ts";

const noPinning = { inert: "Threads are not pinned. Limit the process's CPUs from outside." };
const noCrashReport = {
  inert: "A fatal error ends the process with a stack trace, and no further report.",
};
const noTitle = { inert: "The process keeps its command line as its title." };
const noSyslog = { inert: "The log goes to standard output or to `logfile`." };

/** For a primary, a replica, and the child process that Redis has and we do not. */
const oomScores: Setting<readonly number[]> = {
  initial: [0, 200, 800],
  multiword: true,
  parse(words) {
    if (words.length !== 3) throw new SettingError("wrong number of arguments");
    if (words.every((word) => /^-?\d+$/.test(word) && Math.abs(Number(word)) <= 2000))
      return words.map(Number);
    throw new SettingError(
      "Invalid oom-score-adj-values, elements must be between -2000 and 2000.",
    );
  },
  format: (scores) => scores.join(" "),
};

export const processSettings = {
  "always-show-logo": flag(false, { fixed: true, inert: "There is no logo." }),
  aof_rewrite_cpulist: text("", { fixed: true, ...noPinning }),
  bgsave_cpulist: text("", { fixed: true, ...noPinning }),
  bio_cpulist: text("", { fixed: true, ...noPinning }),
  "crash-log-enabled": flag(true, noCrashReport),
  "crash-memcheck-enabled": flag(true, noCrashReport),
  daemonize: flag(false, { fixed: true }),
  databases: integer(16, 1, INT_MAX, { fixed: true }),
  dir: text(".", { protected: true, notWhileLoading: true }),
  "disable-thp": flag(true, {
    fixed: true,
    inert: "Huge pages hurt a server that forks, and this one never does.",
  }),
  "dynamic-hz": flag(true, { inert: "Periodic work always runs `hz` times a second." }),
  hz: integer(10, 0, INT_MAX),
  "ignore-warnings": text("", { inert: "The kernel checks that it silences concern forking." }),
  logfile: text("", { fixed: true }),
  loglevel: choice("notice", ["debug", "verbose", "notice", "warning"]),
  "oom-score-adj": choice("no", ["no", "yes", "relative", "absolute"]),
  "oom-score-adj-values": oomScores,
  pidfile: text("", { fixed: true }),
  "proc-title-template": text("{title} {listen-addr} {server-mode}", noTitle),
  server_cpulist: text("", { fixed: true, ...noPinning }),
  "set-proc-title": flag(true, { fixed: true, ...noTitle }),
  supervised: choice("no", ["upstart", "systemd", "auto", "no"], {
    fixed: true,
    inert: "No readiness notice is sent. Under systemd, use `Type=exec`.",
  }),
  "syslog-enabled": flag(false, { fixed: true, ...noSyslog }),
  "syslog-facility": choice(
    "local0",
    ["user", "local0", "local1", "local2", "local3", "local4", "local5", "local6", "local7"],
    { fixed: true, ...noSyslog },
  ),
  "syslog-ident": text("redis", { fixed: true, ...noSyslog }),
  "use-exit-on-panic": flag(false, { hidden: true, ...noCrashReport }),
};
