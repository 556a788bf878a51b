import { createRealHost } from "./host/real-host.ts";
import { toByteString } from "./host/real-process.ts";
import { createServer } from "./pod/create-server.ts";
import { messageOf } from "./protocol/errors.ts";
import type { Server } from "./server/server.ts";

const host = createRealHost();
let server: Server;

try {
  server = createServer(host, process.argv.slice(2).map(toByteString));
} catch (error) {
  process.stderr.write(Buffer.from(`${messageOf(error)}\n`, "latin1"));
  process.exit(1);
}

process.on("SIGTERM", () => server.shutdown.onSignal("SIGTERM"));
process.on("SIGINT", () => server.shutdown.onSignal("SIGINT"));
process.on("SIGHUP", () => {});

server.start().catch((error) => {
  server.log.warning(messageOf(error));
  server.exit(1);
});
