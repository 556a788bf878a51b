import type { Duplex } from "node:stream";
import { connect } from "node:tls";
import { namesOf, ports } from "../api/names.ts";
import type { RedisCluster } from "../api/redis-cluster.ts";
import { encode, errorIn, type Reply, ReplyReader, type Word } from "./resp.ts";
import { openTunnel } from "./tunnel.ts";
import type { Workspace } from "./workspace.ts";

const CONNECT_TIMEOUT_MS = 10_000;

/** One command at a time. */
export class Connection {
  readonly #stream: Duplex;
  readonly #reader: ReplyReader;

  constructor(stream: Duplex) {
    // Errors reach the caller through the reader.
    this.#stream = stream.on("error", () => {});
    this.#reader = new ReplyReader(stream);
  }

  call(words: readonly Word[]): Promise<Reply> {
    this.#stream.write(encode(words));
    return this.read();
  }

  read(): Promise<Reply> {
    return this.#reader.read();
  }

  /** For the plugin's own commands, which must not wait for ever on a lost node. */
  async expect(words: readonly Word[]): Promise<Reply> {
    const giveUp = (): unknown => this.#stream.destroy(new Error("it does not answer"));
    const timer = setTimeout(giveUp, CONNECT_TIMEOUT_MS);
    const reply = await this.call(words).finally(() => clearTimeout(timer));
    const error = errorIn(reply);
    if (error !== undefined) throw new Error(error);
    return reply;
  }

  close(): void {
    this.#stream.destroy();
  }
}

export type Dial = (pod: string) => Promise<Connection>;

/** Connects to a cluster's pods as its `default` user. */
export async function dialerFor(workspace: Workspace, cluster: RedisCluster): Promise<Dial> {
  const password = await workspace.password(cluster);
  const tls = await workspace.tlsOptions(cluster);
  const { nodes, sentinelNodes } = namesOf(cluster.metadata.name!);
  return async (pod) => {
    const isSentinel = cluster.status?.sentinels?.some(({ name }) => name === pod);
    const socket = openTunnel(workspace, pod, isSentinel ? ports.sentinel : ports.redis);
    const servername = `${pod}.${isSentinel ? sentinelNodes : nodes}.${workspace.namespace}.svc`;
    const connection = new Connection(tls ? connect({ ...tls, socket, servername }) : socket);
    try {
      await connection.expect(["AUTH", password]);
      return connection;
    } catch (error) {
      connection.close();
      throw error;
    }
  };
}
