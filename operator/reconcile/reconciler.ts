import { namesOf } from "../api/names.ts";
import type { RedisCluster } from "../api/redis-cluster.ts";
import { Jobs } from "../backup/jobs.ts";
import { Records } from "../backup/records.ts";
import { type Desired, desiredOf, type ImageDefaults } from "../desired.ts";
import type { Environment } from "../environment.ts";
import type { Cache } from "../kube/cache.ts";
import { Children } from "../kube/children.ts";
import { Machines } from "../kube/machines.ts";
import type { Metrics } from "../metrics.ts";
import { materialIn } from "../resources/certificates.ts";
import { credentialsIn } from "../resources/secrets.ts";
import { liveSettings } from "../settings/effective.ts";
import { firstLedger, readLedger } from "../settings/ledger.ts";
import { Memory } from "./memory.ts";
import { observe } from "./observe/observe.ts";
import { Prober } from "./observe/probe.ts";
import type { Pass } from "./pass.ts";
import { type Result, runSteps } from "./run-steps.ts";
import { buildStatus } from "./status/build-status.ts";
import { publish } from "./status/publish.ts";
import { steps, stepsWhilePaused } from "./steps.ts";

const AFTER_ACTING_MS = 20;
const QUICKEST_POLL_MS = 100;
const SLOWEST_POLL_MS = 2000;
const AT_REST_MS = 15_000;

/** Observes one cluster, runs the steps, and reports. */
export class Reconciler {
  readonly #environment: Environment;
  readonly #cache: Cache;
  readonly #defaults: ImageDefaults;
  readonly #metrics: Metrics;
  readonly #machines: Machines;
  readonly #memories = new Map<string, Memory>();

  constructor(environment: Environment, cache: Cache, defaults: ImageDefaults, metrics: Metrics) {
    this.#environment = environment;
    this.#cache = cache;
    this.#defaults = defaults;
    this.#metrics = metrics;
    this.#machines = new Machines(environment);
  }

  /** Returns how long until the cluster should be looked at again, if it still exists. */
  async reconcile(key: string): Promise<number | undefined> {
    const { clock } = this.#environment;
    const [resource] = this.#cache.list("RedisCluster", key);
    const backups = new Records(this.#environment, this.#cache, key);
    if (resource === undefined || resource.metadata.deletionTimestamp) {
      // Its children go by garbage collection, and its volumes stay.
      if (this.#memories.delete(key)) this.#metrics.forget(key);
      await backups.reportNoCluster();
      return undefined;
    }
    const { uid } = resource.metadata;
    const kept = this.#memories.get(key);
    const memory = kept !== undefined && kept.uid === uid ? kept : new Memory(clock, uid);
    this.#memories.set(key, memory);
    memory.beginPass();
    const startMs = clock.monotonic();
    let result = "error";
    try {
      const delayMs = await this.#pass(resource, memory, backups);
      result = "success";
      return delayMs;
    } finally {
      this.#metrics.countReconcile(result, clock.monotonic() - startMs);
    }
  }

  async #pass(resource: RedisCluster, memory: Memory, backups: Records): Promise<number> {
    const { clock, random, issue } = this.#environment;
    const kube = new Children(this.#environment, this.#cache, resource, memory.applied);
    const names = namesOf(resource.metadata.name ?? "");
    const stored = readLedger(kube.find("ConfigMap", names.config));
    const desired = desiredOf(resource, this.#defaults, stored);
    const ledger = stored ?? firstLedger(desired.settings);
    const credentials = credentialsIn(kube.find("Secret", names.internal)) ?? memory.credentials;
    const settingNames = Object.keys({
      ...liveSettings(desired, ledger),
      ...ledger.live,
      ...desired.settings.live,
    });
    const material = desired.tls && materialIn(kube.find("Secret", names.certificates));
    const prober = new Prober(this.#environment, desired, { credentials, material }, settingNames);
    try {
      const sources = { desired, kube, machines: this.#machines, previous: resource.status };
      const observed = await observe(sources, prober);
      const jobs = new Jobs(this.#environment.api, desired, this.#defaults);
      const pass: Pass = {
        ...sources,
        backups,
        jobs,
        observed,
        ledger,
        memory,
        clock,
        random,
        issue,
        notes: {},
      };
      const result = await runSteps(
        pass,
        resource.spec.paused ? stepsWhilePaused : steps[desired.mode],
      );
      await publish(pass, buildStatus(pass, resource, result.finding), this.#metrics);
      if (result.failure) throw result.failure;
      return Math.min(delayAfter(result, desired, memory), pass.notes.dueInMs ?? Infinity);
    } finally {
      prober.close();
    }
  }
}

/** Servers send us no events, so we poll: fast while things change, and slower as a wait wears on. */
function delayAfter({ finding, hasActed }: Result, desired: Desired, memory: Memory): number {
  if (hasActed) return AFTER_ACTING_MS;
  if (finding === undefined) {
    // Only in Sentinel mode does a Service depend on our noticing a silent failover.
    return desired.mode === "Sentinel"
      ? Math.min(AT_REST_MS, desired.failureTimeoutMs)
      : AT_REST_MS;
  }
  if (finding.kind === "resting") return AT_REST_MS;
  if (finding.isWatched) return SLOWEST_POLL_MS;
  const waitedMs = memory.lastedMs(`finding: ${finding.message}`);
  return Math.min(SLOWEST_POLL_MS, QUICKEST_POLL_MS + waitedMs / 5);
}
