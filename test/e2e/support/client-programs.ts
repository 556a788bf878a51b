/** The programs of examples/clients, which `make e2e` has built. */
import { type SpawnOptions, spawn } from "node:child_process";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { expect, onTestFinished } from "vitest";
import { ROOT } from "./commands.ts";

/** So many numbered keys in a row reach every shard. */
const STREAK = 40;
const QUICK_START = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Xmx128m"];

export interface Target {
  readonly mode: string;
  readonly host: string;
  readonly port: number;
  readonly password: string;
}

export function java(main: string) {
  return ["java", ...QUICK_START, "-cp", "java/target/classes:java/target/dependency/*", main];
}

const WRITERS = {
  ioredis: [process.execPath, "node/ioredis.ts"],
  "node-redis": [process.execPath, "node/node-redis.ts"],
  "redis-py": ["env", "PYTHONPATH=python/packages", "python3", "python/main.py"],
  "go-redis": ["go/go-redis"],
  Jedis: java("JedisExample"),
  Spring: java("SpringExample"),
};

export function startWriters(target: Target) {
  return Object.entries(WRITERS).map(([name, command]) => new Program(name, command, target));
}

/** Prints lines of "wrote KEY", "read KEY VALUE" and "failed KEY REASON". Ends with the test. */
export class Program {
  readonly name: string;
  readonly lines: string[] = [];
  readonly #child;
  readonly #ended: Promise<unknown>;
  #log = "";

  constructor(name: string, [file, ...args]: string[], target: Target, options?: SpawnOptions) {
    this.name = name;
    const env = {
      ...process.env,
      REDIS_MODE: target.mode,
      REDIS_HOST: target.host,
      REDIS_PORT: `${target.port}`,
      REDIS_PASSWORD: target.password,
    };
    this.#child = spawn(file, args, { cwd: join(ROOT, "examples/clients"), env, ...options });
    this.#child.on("error", (error) => (this.#log += error.message));
    this.#child.stderr!.on("data", (text) => (this.#log += text));
    createInterface(this.#child.stdout!).on("line", (line) => this.lines.push(line));
    this.#ended = new Promise((resolve) => this.#child.once("close", resolve));
    onTestFinished(() => this.stop());
  }

  /** The keys of the writes that were acknowledged. Each holds the number that it ends in. */
  get written() {
    return this.#said("wrote").map((key) => [key, key.split(":")[1]] as const);
  }

  get misreads() {
    return this.#said("read").filter((line) => !/^\S+:(\d+) \1$/.test(line));
  }

  get failures() {
    return this.#said("failed");
  }

  /** Resolves once a run of calls, all made from now on, has succeeded. */
  async flowing() {
    const first = this.lines.length;
    await this.#until(() => {
      const lastFailure = this.lines.findLastIndex((line) => line.startsWith("failed"));
      return this.lines.length - Math.max(first, lastFailure + 1) > 2 * STREAK;
    });
  }

  async ask(line: string) {
    const answer = this.lines.length;
    this.#child.stdin!.write(`${line}\n`);
    await this.#until(() => this.lines.length > answer);
    return this.lines[answer];
  }

  async stop() {
    this.#child.kill("SIGKILL");
    await this.#ended;
  }

  #said(verb: string) {
    const lines = this.lines.filter((line) => line.startsWith(`${verb} `));
    return lines.map((line) => line.slice(verb.length + 1));
  }

  async #until(condition: () => boolean) {
    const hasEnded = () => this.#child.exitCode !== null;
    const story = () => [this.name, ...this.lines.slice(-5), this.#log.slice(-3000)].join("\n");
    await expect.poll(() => hasEnded() || condition() || story(), { interval: 50 }).toBe(true);
    expect(hasEnded(), `ended: ${story()}`).toBe(false);
  }
}
