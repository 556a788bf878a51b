import type { Environment, Timer } from "../environment.ts";
import { messageOf, sleep } from "../support.ts";
import { hasStatus, type Lease, type Reference } from "./api.ts";

const LEASE_SECONDS = 15;
/** A leader gives up well before anyone else may take over. */
const RENEW_DEADLINE_MS = 10_000;
const RETRY_MS = 2000;

export interface ElectionOptions {
  readonly lease: Reference;
  readonly identity: string;
}

/** Elects one operator through a Lease. Only durations are compared, so clocks need not agree. */
export class LeaderElection {
  readonly #environment: Environment;
  readonly #options: ElectionOptions;
  #seen = { version: "", atMs: 0 };
  #deadline: Timer | undefined;
  #isStopped = false;

  constructor(environment: Environment, options: ElectionOptions) {
    this.#environment = environment;
    this.#options = options;
  }

  /** Calls `won` once, and `lost` if the Lease then slips away. The process must end at that. */
  async campaign(won: () => void, lost: () => void): Promise<void> {
    const { clock, log } = this.#environment;
    while (!this.#isStopped) {
      const startMs = clock.monotonic();
      const holds = await this.#claim().catch((error) => {
        if (!hasStatus(error, 409))
          log.warn({ error: messageOf(error) }, "Could not reach the Lease");
        return false;
      });
      const remainingMs = startMs + RENEW_DEADLINE_MS - clock.monotonic();
      if (holds && remainingMs > 0 && !this.#isStopped) {
        if (this.#deadline === undefined) won();
        this.#deadline?.cancel();
        this.#deadline = clock.after(remainingMs, () => {
          this.#isStopped = true;
          lost();
        });
      }
      await sleep(clock, RETRY_MS);
    }
  }

  /** Lets a standby take over at once. Call it only after the last write. */
  async resign(): Promise<void> {
    const { api } = this.#environment;
    this.#isStopped = true;
    this.#deadline?.cancel();
    const lease = await api.get("Lease", this.#options.lease);
    if (lease?.spec?.holderIdentity !== this.#options.identity) return;
    await api.replace("Lease", { ...lease, spec: { ...lease.spec, holderIdentity: "" } });
  }

  async #claim(): Promise<boolean> {
    const { api, clock } = this.#environment;
    const { lease: metadata, identity } = this.#options;
    const lease = await api.get("Lease", metadata);
    const isOurs = lease?.spec?.holderIdentity === identity;
    if (this.#isStopped || (lease !== undefined && !isOurs && !this.#isFree(lease))) return false;
    const now = new Date(clock.now()).toISOString().replace("Z", "000Z");
    const spec = {
      holderIdentity: identity,
      leaseDurationSeconds: LEASE_SECONDS,
      renewTime: now,
      acquireTime: isOurs ? lease.spec?.acquireTime : now,
      leaseTransitions: (lease?.spec?.leaseTransitions ?? -1) + (isOurs ? 0 : 1),
    };
    if (lease === undefined) await api.create("Lease", { metadata, spec });
    else await api.replace("Lease", { ...lease, spec });
    return true;
  }

  #isFree({ metadata, spec }: Lease): boolean {
    const nowMs = this.#environment.clock.monotonic();
    const version = metadata.resourceVersion ?? "";
    if (version !== this.#seen.version) this.#seen = { version, atMs: nowMs };
    const durationMs = (spec?.leaseDurationSeconds ?? LEASE_SECONDS) * 1000;
    return !spec?.holderIdentity || nowMs - this.#seen.atMs >= durationMs;
  }
}
