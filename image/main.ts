import { basename } from "node:path";
import { inlineDeeply } from "./host/compiler.ts";
import { createRealHost } from "./host/real-host.ts";
import { toByteString } from "./host/real-process.ts";
import { createServer } from "./pod/create-server.ts";
import { messageOf } from "./protocol/errors.ts";
import type { Server } from "./server/server.ts";

const host = createRealHost();
// In the image, each command is a link to this file.
const command = basename(process.argv[1]);
const args = process.argv.slice(2).map(toByteString);
if (command.endsWith("-sentinel")) args.push("--sentinel");
// Redis's own image has protected mode off, and Compose files rely on that.
const defaults = command === "redis-server" ? ["--protected-mode", "no"] : [];

let server: Server;

try {
  server = createServer(host, args, defaults);
} catch (error) {
  process.stderr.write(Buffer.from(`${messageOf(error)}\n`, "latin1"));
  process.exit(1);
}

process.on("SIGTERM", () => server.shutdown.onSignal("SIGTERM"));
process.on("SIGINT", () => server.shutdown.onSignal("SIGINT"));
process.on("SIGHUP", () => {});

server.start().then(inlineDeeply, (error) => {
  server.log.warning(messageOf(error));
  server.exit(1);
});
