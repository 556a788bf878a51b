import { createSecureContext, type SecureContext } from "node:tls";
import { Redis } from "ioredis";
import type { Material } from "../tls/material.ts";
import { type Endpoint, type Link, Refusal } from "./link.ts";

/** A pass dials all of its pods with the same material, which is costly to parse. */
const contexts = new WeakMap<Material, SecureContext>();

function contextOf(material: Material): SecureContext {
  const { certificate: cert, key, authorities: ca } = material;
  const context = contexts.get(material) ?? createSecureContext({ cert, key, ca });
  contexts.set(material, context);
  return context;
}

export function dialWithIoredis({ host, port, tls }: Endpoint): Link {
  const client = new Redis({
    host,
    port,
    tls: tls && { secureContext: contextOf(tls.material), servername: tls.name },
    protocol: 2,
    lazyConnect: true,
    enableOfflineQueue: false,
    enableReadyCheck: false,
    autoResendUnfulfilledCommands: false,
    disableClientInfo: true,
    maxRetriesPerRequest: 0,
    retryStrategy: () => null,
    disconnectTimeout: 100,
  });
  let cause: unknown;
  client.on("error", (error) => (cause = error));
  const connected = client.connect().catch((error) => void (cause ??= error));
  return {
    async call(command, ...args) {
      await connected;
      try {
        return await client.call(command, ...args);
      } catch (error) {
        if (error instanceof Error && error.name === "ReplyError") throw new Refusal(error.message);
        throw cause ?? error;
      }
    },
    close: () => client.disconnect(),
  };
}
