import { parseSize } from "../../protocol/sizes.ts";
import {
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

const MAX_BIND_ADDRESSES = 16;

/** A leading dash marks an address that the machine may lack. */
const bindAddresses: Setting<readonly string[]> = {
  initial: ["*", "-::*"],
  multiword: true,
  parse(words) {
    if (words.length > MAX_BIND_ADDRESSES)
      throw new SettingError("Too many bind addresses specified.");
    return words.filter((word) => word !== "");
  },
  format: (addresses) => addresses.join(" "),
};

const permissions: Setting<number> = {
  initial: 0,
  fixed: true,
  parse([word]) {
    if (!/^0*[0-7]{1,3}$/.test(word))
      throw new SettingError("argument must be between 0 and 777 inclusive");
    return Number.parseInt(word, 8);
  },
  format: (mode) => mode.toString(8),
};

export interface OutputLimit {
  readonly hardBytes: number;
  readonly softBytes: number;
  readonly softSeconds: number;
}

export type OutputClass = "normal" | "slave" | "pubsub";

const outputLimits: Setting<Readonly<Record<OutputClass, OutputLimit>>> = {
  initial: {
    normal: { hardBytes: 0, softBytes: 0, softSeconds: 0 },
    slave: { hardBytes: 256 * MEGABYTE, softBytes: 64 * MEGABYTE, softSeconds: 60 },
    pubsub: { hardBytes: 32 * MEGABYTE, softBytes: 8 * MEGABYTE, softSeconds: 60 },
  },
  multiword: true,
  parse(words, current) {
    if (words.length % 4 !== 0)
      throw new SettingError("Wrong number of arguments in buffer limit configuration.");
    const limits = { ...current };
    for (let at = 0; at < words.length; at += 4) {
      const name = words[at].toLowerCase().replace(/^replica$/, "slave");
      if (!Object.hasOwn(limits, name))
        throw new SettingError("Invalid client class specified in buffer limit configuration.");
      const hard = parseSize(words[at + 1]);
      const soft = parseSize(words[at + 2]);
      if (hard === undefined || soft === undefined || !/^\d+$/.test(words[at + 3])) {
        throw new SettingError(
          "Error in hard, soft or soft_seconds setting in buffer limit configuration.",
        );
      }
      limits[name as OutputClass] = {
        hardBytes: Number(hard),
        softBytes: Number(soft),
        softSeconds: Number(words[at + 3]),
      };
    }
    return limits;
  },
  format: (limits) =>
    Object.entries(limits)
      .map(([name, limit]) => `${name} ${limit.hardBytes} ${limit.softBytes} ${limit.softSeconds}`)
      .join(" "),
};

/** Bytes, or when negative, a percentage of `maxmemory`. */
const clientMemoryLimit: Setting<number> = {
  initial: 0,
  parse([word]) {
    if (/^\d+%$/.test(word)) {
      const percent = Number.parseInt(word, 10);
      if (percent > 100) throw new SettingError("percentage argument must be less or equal to 100");
      return -percent;
    }
    const bytes = parseSize(word);
    if (bytes === undefined) throw new SettingError("argument must be a memory or percent value");
    return Number(bytes);
  },
  format: (limit) => (limit < 0 ? `${-limit}%` : String(limit)),
};

const oneThread = { fixed: true, inert: "One thread does all network I/O." };

export const networkSettings = {
  bind: bindAddresses,
  "bind-source-addr": text(""),
  "client-output-buffer-limit": outputLimits,
  "client-query-buffer-limit": size(1024 * MEGABYTE, MEGABYTE, LONG_MAX),
  "io-threads": integer(1, 1, 128, oneThread),
  "io-threads-do-reads": flag(false, oneThread),
  maxclients: integer(10000, 1, 2 ** 32 - 1),
  "maxmemory-clients": clientMemoryLimit,
  port: integer(6379, 0, 65535),
  "proto-max-bulk-len": size(512 * MEGABYTE, MEGABYTE, LONG_MAX),
  "socket-mark-id": integer(0, 0, 2 ** 32 - 1, {
    fixed: true,
    inert: "Node.js cannot mark a socket.",
  }),
  "tcp-backlog": integer(511, 0, INT_MAX, { fixed: true }),
  "tcp-keepalive": integer(300, 0, INT_MAX),
  timeout: integer(0, 0, INT_MAX),
  unixsocket: text("", { fixed: true }),
  unixsocketperm: permissions,
};
