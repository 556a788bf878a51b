import type { Address } from "../../../image/host/host.ts";
import { Hook } from "../../../image/server/hooks.ts";
import { SeededRandom } from "../../support/seeded-random.ts";
import { SimulatedClient } from "./client.ts";
import { Machine } from "./machine.ts";
import { SimulatedNetwork } from "./network.ts";
import { Scheduler } from "./scheduler.ts";

const LIMIT_MS = 3_600_000;
const LOG_LINES_SHOWN = 80;

/** Machines, a network and time, all driven by one seed. */
export class World {
  /** The Unix time at which every simulation starts. */
  readonly epochMs = Date.UTC(2030, 0, 1);
  readonly scheduler = new Scheduler();
  readonly random: SeededRandom;
  readonly network: SimulatedNetwork;
  readonly log: string[] = [];
  /** The source and the text of each line of the log. */
  readonly logged = new Hook<string, string>();
  readonly machineAdded = new Hook<Machine>();
  /** The machine's `server` is new, and about to start. */
  readonly serverCreated = new Hook<Machine>();
  /** Where the test's own clients run. */
  readonly outside: Machine;
  #machineCount = 0;

  constructor(seed: number) {
    this.random = new SeededRandom(seed);
    this.network = new SimulatedNetwork(this.scheduler, this.random.fork());
    this.outside = this.addMachine("client");
    this.outside.spawn();
  }

  get nowMs() {
    return this.scheduler.nowMs;
  }

  newAddress() {
    const number = ++this.#machineCount;
    return `198.18.${number >> 8}.${number & 0xff}`;
  }

  addMachine(name = `node-${this.#machineCount}`) {
    return new Machine(this, name, this.newAddress());
  }

  /** A server that is open to other machines and saves nothing unless the arguments say so. */
  async startServer(args: readonly string[] = [], name?: string) {
    const machine = this.addMachine(name);
    await machine.start([
      "--protected-mode",
      "no",
      "--enable-debug-command",
      "yes",
      "--save",
      "",
      ...args,
    ]);
    return machine;
  }

  connect(address: Address, from = this.outside) {
    return new SimulatedClient(from.process.host, address);
  }

  sleep(durationMs: number) {
    return new Promise<void>((resolve) => this.scheduler.after(durationMs, resolve));
  }

  /** Polls in simulated time. A condition that throws counts as not met yet. */
  async until(condition: () => unknown, what = String(condition), timeoutMs = 120_000) {
    const startMs = this.nowMs;
    let failure: unknown;
    while (!(await Promise.try(condition).catch((error) => void (failure = error)))) {
      const waitedMs = this.nowMs - startMs;
      if (waitedMs > timeoutMs)
        throw new Error(`timed out waiting for ${what}`, { cause: failure });
      await this.sleep(Math.min(100, 1 + waitedMs / 20));
    }
  }

  record(source: string, text: string) {
    const line = `${(this.nowMs / 1000).toFixed(4)} ${source} ${text.replace(/^\d+:(.) .{24} /, "$1 ")}`;
    this.log.push(line);
    if (process.env.SIM_LOG) console.log(line);
    this.logged.emit(source, text);
  }

  /** Lets time pass until the work is done. A bug that a server caught and logged fails it. */
  async run<T>(work: Promise<T>) {
    const result = await this.scheduler.drive(work, LIMIT_MS);
    const bug = this.log.find((line) => line.includes("Internal error in '"));
    if (bug !== undefined) throw new Error(bug);
    return result;
  }
}

/** Runs a scenario to its end. `SIM_LOG=1` prints every server's log as it goes. */
export async function simulate<T>(
  seed: number,
  scenario: (world: World) => Promise<T>,
): Promise<T> {
  const world = new World(seed);
  try {
    return await world.run(scenario(world));
  } catch (error) {
    console.error(
      `Seed ${seed} failed. The log ended:\n${world.log.slice(-LOG_LINES_SHOWN).join("\n")}`,
    );
    throw error;
  }
}
