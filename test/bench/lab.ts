import { type ChildProcess, execFile, execFileSync, spawn } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { reservePort } from "../support/ports.ts";
import { Wire } from "../support/wire.ts";

export type Subject = "shoal" | "redis";

const PROGRAMS = {
  shoal: join(import.meta.dirname, "../../dist/bin/shoal-server"),
  redis: "redis-server",
};
const SERVER_CORE = "0";
const CLIENT_CORE = "1";

export const KEYS = 1_000_000;

export interface Load {
  readonly requests: number;
  readonly pipeline?: number;
  readonly clients?: number;
  /** How many values `__rand_int__` takes. */
  readonly range?: number;
  readonly command: readonly string[];
}

/** Keeps this program, its threads and its children off the core of the server under test. */
export function keepToClientCore() {
  execFileSync("taskset", ["--all-tasks", "--pid", "--cpu-list", CLIENT_CORE, String(process.pid)]);
}

/** Starts the servers of one subject, and ends them all together. */
export class Lab {
  readonly subject: Subject;
  readonly directory = mkdtempSync(join(tmpdir(), "shoal-bench-"));
  readonly #children: ChildProcess[] = [];

  constructor(subject: Subject) {
    this.subject = subject;
  }

  /** A server under test has a core to itself. Any other shares the client's. */
  async start(args: readonly string[] = [], { underTest = true, file = "", directory = "" } = {}) {
    const port = await reservePort();
    const cwd = directory || mkdtempSync(join(this.directory, "server-"));
    const own = `--port ${port} --bind 127.0.0.1 --enable-debug-command yes`.split(" ");
    const command = [PROGRAMS[this.subject], ...(file ? [file] : ["--save", ""]), ...own, ...args];
    const startMs = performance.now();
    const child = this.spawn(underTest ? SERVER_CORE : CLIENT_CORE, command, cwd);
    const client = await until(async () => {
      if (child.exitCode !== null) throw new Error(`${command.join(" ")} exited`);
      const wire = new Wire(port);
      if (await wire.call("PING").catch(() => undefined)) return wire;
      wire.close();
    }, 2);
    // Redis looks up from a load only now and then, so new connections would slow Shoal alone.
    await until(async () => (await client.call("PING")) === "PONG", 2);
    return new BenchServer(child, port, cwd, client, performance.now() - startMs);
  }

  /** Load that goes on until the lab closes. */
  background(server: BenchServer, load: Omit<Load, "requests">) {
    return this.spawn(CLIENT_CORE, benchmarkCommand(server.port, { ...load, requests: 1e9 }));
  }

  spawn(core: string, command: readonly string[], cwd = this.directory) {
    const child = spawn("taskset", ["-c", core, ...command], { cwd, stdio: "ignore" });
    this.#children.push(child);
    return child;
  }

  async close() {
    await Promise.all(this.#children.map(kill));
    rmSync(this.directory, { recursive: true, force: true });
  }
}

export class BenchServer {
  readonly child: ChildProcess;
  readonly port: number;
  readonly directory: string;
  readonly client: Wire;
  /** From the start of the process to its first PONG. */
  readonly startupMs: number;

  constructor(
    child: ChildProcess,
    port: number,
    directory: string,
    client: Wire,
    startupMs: number,
  ) {
    this.child = child;
    this.port = port;
    this.directory = directory;
    this.client = client;
    this.startupMs = startupMs;
  }

  /** Over all threads, in user and kernel mode. */
  get cpuMicros() {
    const tasks = `/proc/${this.child.pid}/task`;
    const nanos = readdirSync(tasks).map((id) =>
      Number.parseInt(readFileSync(`${tasks}/${id}/schedstat`, "utf8")),
    );
    return nanos.reduce((sum, each) => sum + each) / 1000;
  }

  get residentBytes() {
    return procKilobytes(`/proc/${this.child.pid}/status`, "VmRSS") * 1024;
  }

  /** Private memory of the server and its forked children, with shared pages counted once. */
  get familyBytes() {
    const { pid } = this.child;
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8")
      .split(" ")
      .filter(Boolean);
    const kilobytes = [pid, ...children].map((id) =>
      procKilobytes(`/proc/${id}/smaps_rollup`, "Pss_Anon"),
    );
    return kilobytes.reduce((sum, each) => sum + each) * 1024;
  }

  /** Like `client.call`, but an error reply throws, so that no figure comes from failed work. */
  async call(...words: (string | number)[]) {
    const reply = await this.client.call(...words);
    if (reply?.error) throw new Error(`${words[0]}: ${reply.error}`);
    return reply;
  }

  /** Sends `count` generated commands. */
  async feed(count: number, commandFor: (index: number) => (string | number)[]) {
    for (let start = 0; start < count; start += 2000) {
      const batch = Array.from({ length: Math.min(2000, count - start) }, (_, at) =>
        commandFor(start + at),
      );
      const failed = (await this.client.pipeline(batch)).find((reply) => reply?.error);
      if (failed) throw new Error(failed.error);
    }
  }

  /** The keys that `key:__rand_int__` names: 16 bytes each, with 32-byte values. */
  fill(count = KEYS, ...options: (string | number)[]) {
    return this.feed(count, (index) => [
      "SET",
      numbered("key", index),
      valueFor(index),
      ...options,
    ]);
  }

  /** Runs redis-benchmark, which stops at the first error reply. */
  async load(load: Load) {
    const before = this.cpuMicros;
    const command = benchmarkCommand(this.port, load);
    const { stdout } = await promisify(execFile)("taskset", ["-c", CLIENT_CORE, ...command], {
      maxBuffer: 2 ** 26,
    });
    return { microsPerRequest: (this.cpuMicros - before) / load.requests, report: stdout };
  }

  /** CPU for one request, after a short run that lets the JIT compiler settle. */
  async cost(load: Load) {
    await this.load({ ...load, requests: Math.ceil(load.requests / 5) });
    await this.settle();
    return (await this.load(load)).microsPerRequest;
  }

  /** Waits until it has freed what it had unlinked, and has given the pages back. */
  async untilFreed() {
    await sleep(100);
    await until(async () => (await this.client.info()).lazyfree_pending_objects === "0", 100);
    await this.settle();
  }

  stop() {
    return kill(this.child);
  }

  /** Waits until it is using under a tenth of its core, as once its compiler has caught up. */
  async settle() {
    await until(async () => {
      const before = this.cpuMicros;
      await sleep(50);
      return this.cpuMicros - before < 5000;
    });
  }
}

export function numbered(prefix: string, index: number) {
  return `${prefix}:${String(index).padStart(12, "0")}`;
}

/** 32 bytes that do not compress to nothing. */
export function valueFor(index: number) {
  const word = (salt: number) => (Math.imul(index + 1, salt) >>> 0).toString(16).padStart(8, "0");
  return word(0x9e3779b1) + word(0x85ebca6b) + word(0xc2b2ae35) + word(0x27d4eb2f);
}

export async function until<T>(
  probe: () => Promise<T> | T,
  intervalMs = 10,
): Promise<NonNullable<T>> {
  for (
    const deadline = performance.now() + 300_000;
    performance.now() < deadline;
    await sleep(intervalMs)
  ) {
    const result = await probe();
    if (result) return result;
  }
  throw new Error(`timed out waiting for ${String(probe)}`);
}

export async function timed(work: () => Promise<unknown>) {
  const startMs = performance.now();
  await work();
  return performance.now() - startMs;
}

function benchmarkCommand(
  port: number,
  { requests, pipeline = 16, clients = 50, range = KEYS, command }: Load,
) {
  const options = `-h 127.0.0.1 -p ${port} -n ${requests} -P ${pipeline} -c ${clients} -r ${range}`;
  return ["redis-benchmark", ...options.split(" "), ...command];
}

function procKilobytes(path: string, field: string) {
  try {
    return Number(
      new RegExp(`^${field}:\\s+(\\d+)`, "m").exec(readFileSync(path, "utf8"))?.[1] ?? 0,
    );
  } catch {
    // A forked child can end between being listed and being read.
    return 0;
  }
}

async function kill(child: ChildProcess) {
  if (child.exitCode !== null || child.signalCode !== null) return;
  await new Promise((resolve) => child.once("exit", resolve).kill("SIGKILL"));
}
