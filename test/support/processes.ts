import { type ChildProcess, spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { reservePort } from "./ports.ts";
import { Wire } from "./wire.ts";

export const SHOAL = join(import.meta.dirname, "../../dist/bin/shoal-server");
export const REDIS = "redis-server";

export interface StartOptions {
  readonly port?: number;
  readonly directory?: string;
  /** A configuration file, which the other arguments override. */
  readonly file?: string;
  /** The log line that means it has started. */
  readonly ready?: RegExp;
}

/** A server process on loopback. It ends with the test that started it. */
export class ServerProcess {
  log = "";
  /** Connected anew at each start. */
  client!: Wire;
  child!: ChildProcess;
  /** The exit status, or null after a signal. */
  exited!: Promise<number | null>;
  readonly port: number;
  readonly directory: string;
  readonly #program: string;
  readonly #args: string[];
  readonly #ready: RegExp;

  constructor(program: string, args: string[], port: number, options: StartOptions) {
    this.port = port;
    this.directory = options.directory ?? temporaryDirectory();
    this.#program = program;
    this.#ready = options.ready ?? /Ready to accept connections/;
    this.#args = [
      ...(options.file ? [options.file] : ["--save", ""]),
      ...`--port ${port} --bind 127.0.0.1 --enable-debug-command yes`.split(" "),
      ...args,
    ];
    onTestFinished(async () => {
      await this.stop("SIGKILL");
    });
  }

  /** Rejects, with the log, if the server exits instead. */
  async start(extraArgs: string[] = []) {
    this.log = "";
    this.child = spawn(this.#program, [...this.#args, ...extraArgs], { cwd: this.directory });
    this.exited = new Promise((resolve) => this.child.once("close", resolve));
    await new Promise<void>((resolve, reject) => {
      const read = (text: Buffer) => {
        this.log += text.toString();
        if (this.#ready.test(this.log)) resolve();
      };
      this.child.once("error", reject);
      this.child.stdout!.on("data", read);
      this.child.stderr!.on("data", read);
      void this.exited.then((status) => reject(new Error(`exited with ${status}:\n${this.log}`)));
    });
    this.client = this.connect();
    return this;
  }

  connect() {
    return new Wire(this.port);
  }

  stop(signal: NodeJS.Signals = "SIGTERM") {
    this.child.kill(signal);
    return this.exited;
  }
}

export async function startServer(
  program: string,
  args: string[] = [],
  options: StartOptions = {},
) {
  return new ServerProcess(program, args, options.port ?? (await reservePort()), options).start();
}

export function startShoal(args: string[] = [], options: StartOptions = {}) {
  return startServer(SHOAL, args, options);
}

export function startRedis(args: string[] = [], options: StartOptions = {}) {
  return startServer(REDIS, args, options);
}

export function temporaryDirectory() {
  const directory = mkdtempSync(join(tmpdir(), "shoal-test-"));
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}
