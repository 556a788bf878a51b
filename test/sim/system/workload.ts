import { Hook } from "../../../image/server/hooks.ts";
import type { SeededRandom } from "../../support/seeded-random.ts";
import type { SimulatedClient } from "../world/client.ts";
import type { Machine } from "../world/machine.ts";
import { KEYS, type Operation, TOKEN_BYTES, tokenOf } from "./history.ts";
import type { Stage } from "./stage.ts";

/** Long enough to hear what a primary says when it wakes from a pause. */
const PATIENCE_TIMEOUTS = 8;
const RUSH_CALLS = 8;
const RUSH_GAP_MS = 1;
const RUSH_REST_MS = 100;

/** Writes whose replicas must end up the same, though what they do is random or depends on time. */
const ODD_JOBS: ((key: string, number: number) => (string | number)[])[] = [
  (key, number) => ["SET", `{${key}}brief`, number, "PX", 1 + (number % 500)],
  (key, number) => ["SET", `{${key}}bulk`, "x".repeat(number % 7 === 0 ? 20_000 : 100)],
  (key, number) => ["SADD", `{${key}}set`, number, number + 1],
  (key) => ["SPOP", `{${key}}set`],
  (key) => ["HINCRBYFLOAT", `{${key}}hash`, "field", 0.1],
  (key, number) => ["XADD", `{${key}}stream`, "MAXLEN", 5, "*", "field", number],
];

type Kind = "read" | "write";

/** A client's belief of where each key is. A stubborn one changes it only when it is told to. */
interface Session {
  readonly isStubborn: boolean;
  readonly routes: Map<string, string>;
  /** By kind of call and host. On one connection, a write that is held would hide every read. */
  readonly connections: Map<string, SimulatedClient>;
}

/** Clients that never wait for one call before the next, and never retry one. */
export class Workload {
  readonly history: Operation[] = [];
  /** A primary has answered a call. */
  readonly answered = new Hook<Operation>();
  readonly #stage: Stage;
  readonly #random: SeededRandom;
  readonly #sessions: Session[] = [true, false].map((isStubborn) => ({
    isStubborn,
    routes: new Map(),
    connections: new Map(),
  }));
  readonly #machines: Record<Kind, Machine>;
  readonly #pending = new Set<Promise<unknown>>();
  #isRunning = false;
  #rushedAtMs = -Infinity;

  constructor(stage: Stage) {
    this.#stage = stage;
    this.#random = stage.world.random.fork();
    this.#machines = {
      read: stage.world.addMachine("reader"),
      write: stage.world.addMachine("writer"),
    };
    for (const machine of Object.values(this.#machines)) machine.spawn();
  }

  start() {
    const { plan, world } = this.#stage;
    const tick = () => {
      if (!this.#isRunning) return;
      this.#issue(this.#random.pick(KEYS));
      world.scheduler.after(this.#random.fraction() * plan.workload.gapMs, tick);
    };
    this.#isRunning = true;
    world.logged.add((source) => this.#rush(source));
    tick();
  }

  async stop() {
    this.#isRunning = false;
    await Promise.all(this.#pending);
  }

  /** Retries until the call is answered. */
  async insist(key: string, kind: Kind) {
    let operation!: Operation;
    const isDone = async () => {
      operation = await this.#call(this.#sessions[1], key, kind);
      return operation.outcome === "done";
    };
    // A call to an address that has gone silent uses up its whole patience.
    const limitMs = 30_000 + 3 * PATIENCE_TIMEOUTS * this.#stage.longestTimeoutMs;
    await this.#stage.world.until(isDone, `a ${kind} of ${key}`, limitMs);
    return operation;
  }

  /** A server that logs is changing something, and the gaps in such changes are a millisecond wide. */
  #rush(source: string) {
    const { copies, world } = this.#stage;
    if (world.nowMs - this.#rushedAtMs < RUSH_REST_MS) return;
    const copy = copies.live.find(({ name }) => name === source);
    const keys = KEYS.filter((key) => copy?.valueAt(key));
    if (keys.length === 0) return;
    this.#rushedAtMs = world.nowMs;
    const key = this.#random.pick(keys);
    for (let count = 0; count < RUSH_CALLS; count++) {
      world.scheduler.after(count * RUSH_GAP_MS, () => this.#isRunning && this.#issue(key));
    }
  }

  #issue(key: string) {
    const random = this.#random;
    const { oddJobShare, readShare } = this.#stage.plan.workload;
    const session = random.pick(this.#sessions);
    const kind = random.chance(readShare) ? "read" : "write";
    const call = this.#call(session, key, kind).then(() => this.#pending.delete(call));
    this.#pending.add(call);
    const host = session.routes.get(key);
    if (host === undefined || !random.chance(oddJobShare)) return;
    const words = random.pick(ODD_JOBS)(key, this.history.length);
    this.#connect(session, "write", host)
      .call(...words)
      .catch(() => {});
  }

  async #call(session: Session, key: string, kind: Kind) {
    const { copies, longestTimeoutMs, world } = this.#stage;
    const token = kind === "write" ? tokenOf(this.history.length) : undefined;
    const operation: Operation = {
      key,
      token,
      calledMs: world.nowMs,
      returnedMs: Infinity,
      outcome: "refused",
    };
    const host = this.#route(session, key);
    if (host === undefined) return operation;
    this.history.push(operation);
    const client = this.#connect(session, kind, host);
    const timer = world.scheduler.after(PATIENCE_TIMEOUTS * longestTimeoutMs, () => client.close());
    try {
      if (token === undefined) operation.value = await this.#read(client, key);
      else operation.position = (await this.#append(client, key, token)) / TOKEN_BYTES;
    } catch (error: any) {
      if (error.message === "connection closed") operation.outcome = "unknown";
      const [, moved] = /^MOVED \d+ (.+):\d+$/.exec(error.message) ?? [];
      if (moved) session.routes.set(key, moved);
      else if (session.routes.get(key) === host) session.routes.delete(key);
      return operation;
    } finally {
      timer.cancel();
    }
    operation.outcome = "done";
    operation.returnedMs = world.nowMs;
    operation.copy = copies.all.findLast(({ process }) => process === client.connection.farEnd);
    session.routes.set(key, host);
    this.answered.emit(operation);
    return operation;
  }

  /** Outside Cluster mode a replica answers reads too, and nothing is promised of those. */
  async #read(client: SimulatedClient, key: string) {
    if (this.#stage.plan.spec.mode !== "Sentinel") return (await client.call("GET", key)) ?? "";
    const calls = [client.call("ROLE"), client.call("GET", key), client.call("ROLE")];
    const [[before], value, [after]] = await Promise.all(calls);
    if (before !== "master" || after !== "master") throw new Error("not a primary");
    return value ?? "";
  }

  async #append(client: SimulatedClient, key: string, token: string) {
    if (!this.#random.chance(0.15)) return client.call("APPEND", key, token);
    const commands = [["MULTI"], ["INCR", `{${key}}count`], ["APPEND", key, token]];
    for (const words of commands) client.call(...words).catch(() => {});
    const [, length] = await client.call("EXEC");
    return length;
  }

  /** Now and then it tries any pod, as a client with an old address would. */
  #route({ isStubborn, routes }: Session, key: string): string | undefined {
    const { cache, pods, world } = this.#stage;
    const random = this.#random;
    if (!isStubborn && random.chance(0.2)) return random.pick(pods)?.machine.address;
    const service = world.network.names.get(`${cache.name}.${cache.namespace}.svc`) ?? [];
    return routes.get(key) ?? random.pick(service);
  }

  #connect({ connections }: Session, kind: Kind, host: string) {
    const open = connections.get(`${kind} ${host}`);
    if (open && !open.isClosed) return open;
    const client = this.#stage.world.connect({ host, port: 6379 }, this.#machines[kind]);
    client.call("AUTH", this.#stage.cache.password).catch(() => client.close());
    connections.set(`${kind} ${host}`, client);
    return client;
  }
}
