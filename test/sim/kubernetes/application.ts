import { Slice } from "../../../image/protocol/slice.ts";
import { SLOT_COUNT, slotOf } from "../../../image/protocol/slots.ts";
import type { SimulatedClient } from "../world/client.ts";
import type { Resource } from "./resource.ts";

const CALL_TIMEOUT_MS = 2000;
const RETRY_MS = 50;

type Route = [first: number, last: number, primary: [host: string | undefined]];

/** An application's client: it starts at the Service, follows MOVED, and retries for ever. */
export class Application {
  readonly #resource: Resource;
  readonly #clients = new Map<string, SimulatedClient>();
  #routes: Route[] = [];

  constructor(resource: Resource) {
    this.#resource = resource;
  }

  /** The key comes second. Resolves with the reply and the connection that gave it. */
  async send(...words: [string, string, ...(string | number)[]]) {
    const { world } = this.#resource.kubernetes;
    const slot = slotOf(Slice.of(words[1]));
    for (let moved: string | undefined; ;) {
      let client: SimulatedClient | undefined;
      try {
        if (this.#routes.length === 0) this.#routes = await this.#readRoutes(moved ?? this.#pick());
        const route = this.#routes.find(([first, last]) => first <= slot && slot <= last);
        client = this.#clientOf(moved ?? route?.[2][0]);
        return { reply: await this.inTime(client, client.call(...words)), client };
      } catch (error: any) {
        [, moved] = /^MOVED \d+ (.+):\d+$/.exec(error.message) ?? [];
        this.#routes = [];
        if (!moved) client?.close();
        await world.sleep(moved ? 0 : RETRY_MS);
      }
    }
  }

  async #readRoutes(host: string | undefined): Promise<Route[]> {
    if (this.#resource.object.spec.mode !== "Cluster") return [[0, SLOT_COUNT - 1, [host]]];
    const client = this.#clientOf(host);
    return this.inTime(client, client.call("CLUSTER", "SLOTS"));
  }

  /** Closes the connection if the reply is late. */
  inTime<T>(client: SimulatedClient, reply: Promise<T>) {
    const timer = this.#resource.kubernetes.world.scheduler.after(CALL_TIMEOUT_MS, () =>
      client.close(),
    );
    return reply.finally(() => timer.cancel());
  }

  #pick() {
    const { name, namespace, kubernetes } = this.#resource;
    const { network, random } = kubernetes.world;
    return random.pick(network.names.get(`${name}.${namespace}.svc`) ?? []) as string | undefined;
  }

  #clientOf(host: string | undefined) {
    if (host === undefined) throw new Error("nowhere to connect to");
    const open = this.#clients.get(host);
    if (open && !open.isClosed) return open;
    const client = this.#resource.kubernetes.world.connect({ host, port: 6379 });
    client.call("AUTH", this.#resource.password).catch(() => client.close());
    this.#clients.set(host, client);
    return client;
  }
}
