import { posix } from "node:path";
import type { Host } from "../../host/host.ts";
import type { Config } from "../config/config.ts";
import { loadConfig } from "../config/load-config.ts";

const FLAG = "--sentinel";
const DEFAULTS = ["--port", "26379"];

export function isSentinelCommand(args: readonly string[]): boolean {
  return args.includes(FLAG);
}

/**
 * A bare `--sentinel` chooses the mode, and one with words after it is a statement. A Sentinel
 * that is configured by such statements may start on an empty volume, so its file is made for it.
 */
export function loadSentinelConfig(host: Host, args: readonly string[]): Config {
  const options = args.filter((arg, at) => arg !== FLAG || args[at + 1]?.startsWith("-") === false);
  if (options.includes(FLAG) && !options[0].startsWith("-")) {
    host.disk.open(posix.resolve(host.process.directory, options[0]), "append").close();
  }
  return loadConfig(host, options, DEFAULTS);
}
