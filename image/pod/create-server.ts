import type { Host } from "../host/host.ts";
import { loadConfig } from "../server/config/load-config.ts";
import { isSentinelCommand, loadSentinelConfig } from "../server/sentinel/arguments.ts";
import { Server } from "../server/server.ts";
import { Endpoints } from "./endpoints.ts";
import { FileReloader } from "./file-reloader.ts";

/** The whole program, from `redis-server`'s arguments. The simulator starts servers here too. */
export function createServer(
  host: Host,
  args: readonly string[],
  defaults: readonly string[] = [],
): Server {
  const isSentinel = isSentinelCommand(args);
  const config = isSentinel ? loadSentinelConfig(host, args) : loadConfig(host, args, defaults);
  const server = new Server(host, config, { isSentinel });
  // Before the part that loads the data, so that probes are answered meanwhile.
  const at = server.parts.indexOf(server.listeners) + 1;
  server.parts.splice(at, 0, new Endpoints(server), new FileReloader(server));
  return server;
}
