import type { ImageDefaults } from "./desired.ts";
import type { Environment } from "./environment.ts";
import { Cache } from "./kube/cache.ts";
import { type ElectionOptions, LeaderElection } from "./kube/leader-election.ts";
import { WorkQueue } from "./kube/work-queue.ts";
import { Metrics } from "./metrics.ts";
import { Reconciler } from "./reconcile/reconciler.ts";

/** A pass mostly waits, and a cluster that never answers holds a place for two seconds at a time. */
const CONCURRENT_PASSES = 32;

export interface OperatorOptions {
  readonly defaults: ImageDefaults;
  /** Every namespace if empty. */
  readonly namespaces: readonly string[];
  /** Without it, the operator takes itself for the only one. */
  readonly election?: ElectionOptions;
  /** Must end the process: another operator may be at work by now. */
  lostLeadership(): void;
}

/** The whole program, apart from its flags and its port. The simulator starts operators here too. */
export class Operator {
  readonly metrics = new Metrics();
  readonly #environment: Environment;
  readonly #options: OperatorOptions;
  readonly #cache: Cache;
  readonly #queue: WorkQueue;
  readonly #election: LeaderElection | undefined;
  #phase: "standby" | "loading" | "working" | "stopped" = "standby";

  constructor(environment: Environment, options: OperatorOptions) {
    this.#environment = environment;
    this.#options = options;
    this.#cache = new Cache(environment, options.namespaces, (key) => this.#queue.wake(key));
    const reconciler = new Reconciler(environment, this.#cache, options.defaults, this.metrics);
    this.#queue = new WorkQueue(environment, CONCURRENT_PASSES, (key) => reconciler.reconcile(key));
    this.#election = options.election && new LeaderElection(environment, options.election);
  }

  /** A standby is ready too, or a rolling upgrade of the operator could never finish. */
  get isReady(): boolean {
    return this.#phase === "standby" || this.#phase === "working";
  }

  start(): void {
    const lead = (): void => void this.#lead();
    if (this.#election === undefined) lead();
    else void this.#election.campaign(lead, () => this.#options.lostLeadership());
  }

  async stop(): Promise<void> {
    this.#phase = "stopped";
    await this.#queue.stop();
    this.#cache.stop();
    await this.#election?.resign();
  }

  /** The cache is filled only now, so that it holds everything that the last leader wrote. */
  async #lead(): Promise<void> {
    if (this.#phase !== "standby") return;
    this.#phase = "loading";
    this.metrics.setLeader();
    await this.#cache.start();
    if (this.#phase !== "loading") return;
    this.#phase = "working";
    this.#environment.log.info({ namespaces: this.#options.namespaces }, "Leading");
    this.#queue.start();
  }
}
