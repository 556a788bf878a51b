import type { Host } from "../host/host.ts";
import { loadConfig } from "../server/config/load-config.ts";
import { Server } from "../server/server.ts";

/** The whole program, from `redis-server`'s arguments. The simulator starts servers here too. */
export function createServer(host: Host, args: readonly string[]): Server {
  const config = loadConfig(
    host,
    args.filter((arg) => arg !== "--sentinel"),
  );
  return new Server(host, config, { isSentinel: args.includes("--sentinel") });
}
