import type { ChildProcess } from "../host/host.ts";
import type { DataServer } from "./data-server.ts";
import type { Group } from "./group.ts";
import type { Monitor } from "./monitor.ts";

const MAX_QUEUED = 256;
const MAX_RUNNING = 16;
const MAX_ATTEMPTS = 10;
const RETRY_STATUS = 1;

export interface Job {
  readonly path: string;
  readonly args: readonly string[];
  attempts: number;
  /** When it started, or else when it may. */
  atMs: number;
  process: ChildProcess | undefined;
  isKilled: boolean;
}

/** Runs the user's scripts. One that exits with 1 or is killed runs again, after ever longer. */
export class Scripts {
  readonly jobs = new Set<Job>();
  readonly #monitor: Monitor;

  constructor(monitor: Monitor) {
    this.#monitor = monitor;
  }

  get runningCount(): number {
    return [...this.jobs].filter((job) => job.process).length;
  }

  /** An empty path means that no script is set. */
  add(path: string, args: readonly string[]): void {
    if (path === "") return;
    const atMs = this.#monitor.nowMs;
    this.jobs.add({ path, args, attempts: 0, atMs, process: undefined, isKilled: false });
    if (this.jobs.size > MAX_QUEUED) this.jobs.delete([...this.jobs].find((job) => !job.process)!);
  }

  reconfigureClients(group: Group, role: "leader" | "observer", ...route: DataServer[]): void {
    const addresses = route.flatMap((it) => [it.announcedHost, String(it.address.port)]);
    this.add(group.options.reconfigScript, [group.name, role, "start", ...addresses]);
  }

  step(): void {
    const { events, nowMs, periods } = this.#monitor;
    for (const job of this.jobs) {
      if (job.process === undefined) {
        if (job.atMs <= nowMs && this.runningCount < MAX_RUNNING) this.#start(job);
      } else if (!job.isKilled && nowMs - job.atMs > periods["script-max-runtime"]) {
        events.announce("warning", "-script-timeout", `${job.path} ${job.process.id}`);
        job.isKilled = true;
        job.process.kill();
      }
    }
  }

  #start(job: Job): void {
    job.attempts++;
    job.atMs = this.#monitor.nowMs;
    job.isKilled = false;
    job.process = this.#monitor.env.run(job.path, job.args, (status) => this.#end(job, status));
  }

  #end(job: Job, status: number | null): void {
    const { events, nowMs, periods } = this.#monitor;
    job.process = undefined;
    if ((status === null || status === RETRY_STATUS) && job.attempts < MAX_ATTEMPTS) {
      job.atMs = nowMs + periods["script-retry-delay"] * 2 ** (job.attempts - 1);
      return;
    }
    this.jobs.delete(job);
    const ending = status === null ? "9 0" : `0 ${status}`;
    if (status !== 0) events.announce("warning", "-script-error", `${job.path} ${ending}`);
  }
}
