import { install } from "./packaging/install.ts";
import { server } from "./packaging/programs.ts";

/** Builds `shoal-server` and `shoal-sentinel` alone, which is quick. */
export function buildServer(): Promise<void> {
  return install(server);
}

if (import.meta.main) await buildServer();
