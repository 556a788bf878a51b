import { Redis } from "ioredis";
import { type Endpoint, type Link, Refusal } from "./link.ts";

export function dialWithIoredis({ host, port }: Endpoint): Link {
  const client = new Redis({
    host,
    port,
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
