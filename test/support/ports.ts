import { createServer, type ListenOptions, type Server } from "node:net";

const FIRST_PORT = 10_000;
const PORT_COUNT = 10_000;
const BUS_OFFSET = 10_000;

/**
 * A free port whose cluster bus port is free too. Both are below the range that the kernel hands to
 * outgoing connections, and other test processes keep off them until this one ends.
 */
export async function reservePort(): Promise<number> {
  while (true) {
    const port = FIRST_PORT + Math.floor(Math.random() * PORT_COUNT);
    const reservation = await tryListen({ path: `\0shoal-test-port-${port}` });
    reservation?.unref();
    if (reservation && (await isFree(port)) && (await isFree(port + BUS_OFFSET))) return port;
  }
}

async function isFree(port: number) {
  const probe = await tryListen({ host: "127.0.0.1", port });
  if (probe) await new Promise((resolve) => probe.close(resolve));
  return probe !== undefined;
}

function tryListen(options: ListenOptions) {
  return new Promise<Server | undefined>((resolve) => {
    const server = createServer();
    server.once("error", () => resolve(undefined)).listen(options, () => resolve(server));
  });
}
