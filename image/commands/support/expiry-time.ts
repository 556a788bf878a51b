import { CommandError } from "../../protocol/errors.ts";
import { type Integer, toInteger } from "../../protocol/integers.ts";
import type { Call } from "../../server/call.ts";

/** Seconds or milliseconds, from now or from the epoch. */
export type TimeUnit = "ex" | "px" | "exat" | "pxat";

export function invalidExpireTime({ command }: Call): CommandError {
  return new CommandError(`ERR invalid expire time in '${command.name}' command`);
}

/** Reads an argument as a Unix time in milliseconds. */
export function expiryTime(call: Call, index: number, unit: TimeUnit): Integer {
  const amount = call.args.int64(index);
  const scale = unit === "ex" || unit === "exat" ? 1000 : 1;
  const isRelative = unit === "ex" || unit === "px";
  const base = isRelative ? call.now : 0;
  const roughMs = Number(amount) * scale;
  if (Number.isSafeInteger(Math.abs(roughMs) * 2 + base)) {
    return base + roughMs + (isRelative && roughMs > 0 ? jitterMs(call, roughMs) : 0);
  }
  const exactMs = toInteger(BigInt(amount) * BigInt(scale));
  const time = exactMs === undefined ? undefined : toInteger(BigInt(exactMs) + BigInt(base));
  if (time === undefined) throw invalidExpireTime(call);
  return time;
}

/** Like `expiryTime`, for the commands that refuse zero and less. */
export function positiveExpiryTime(call: Call, index: number, unit: TimeUnit): Integer {
  if (call.args.int64(index) <= 0) throw invalidExpireTime(call);
  return expiryTime(call, index, unit);
}

/** A replica, and a replay of the AOF, store even a past time, and wait for the DEL that follows. */
export function isAlreadyPast({ client, now, server }: Call, time: Integer): boolean {
  return time <= now && !client.isTrusted && !server.replication.isReplica;
}

/** Keeps keys that were written together from all expiring together. */
function jitterMs({ server, client }: Call, ttlMs: number): number {
  const percent = server.settings["shoal-ttl-jitter-percent"];
  if (percent === 0 || client.isTrusted) return 0;
  return Math.floor((server.host.random.fraction() * ttlMs * percent) / 100);
}
