import { existsSync, readFileSync } from "node:fs";
import { connect, isIP, type Socket } from "node:net";
import { join } from "node:path";
import { checkServerIdentity, connect as connectSecurely } from "node:tls";
import type { Endpoint } from "../../nodes/link.ts";
import type { Access } from "../plan.ts";
import type { Channel } from "./environment.ts";

export function connectSocket(endpoint: Endpoint, tls: Access["tls"], alias?: string): Channel {
  const socket = tls ? secure(endpoint, tls.directory, alias) : connect(endpoint);
  // The reader meets the error.
  socket.setNoDelay(true).on("error", () => {});
  return {
    chunks: socket[Symbol.asyncIterator](),
    write: (bytes) => void socket.write(bytes),
    close: () => void socket.destroy(),
  };
}

function secure(endpoint: Endpoint, directory: string | undefined, alias?: string): Socket {
  const read = (name: string): Buffer | undefined => {
    const path = directory && join(directory, name);
    return path && existsSync(path) ? readFileSync(path) : undefined;
  };
  const names = [endpoint.host, alias ?? endpoint.host];
  return connectSecurely({
    ...endpoint,
    servername: names.find((name) => isIP(name) === 0),
    ca: read("ca.crt"),
    cert: read("tls.crt"),
    key: read("tls.key"),
    // A Cluster lists its nodes by address, and their certificate often has only its one name.
    checkServerIdentity(_host, certificate) {
      const errors = names.map((name) => checkServerIdentity(name, certificate));
      return errors.includes(undefined) ? undefined : errors[0];
    },
  });
}
