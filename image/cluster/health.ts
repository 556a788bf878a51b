import { SLOT_COUNT } from "../protocol/slots.ts";
import type { Member } from "./member.ts";
import type { ClusterNode } from "./node.ts";

/** Pings are sent on ticks, so a shorter lease could not be renewed in time. */
const MIN_LEASE_MS = 500;
const MAX_REJOIN_DELAY_MS = 5000;

/**
 * Whether this node serves. A primary does so on a lease: a majority of the voters must have
 * endorsed pings that it sent within the timeout. Each of them waits at least that long before it
 * suspects the primary, so one that is cut off has stopped by the time that it can be replaced.
 */
export class Health {
  /** `cluster_state`. */
  isOk = false;
  hasMajority = false;
  /** Unix milliseconds. Until then, `isOk` holds unless something happens. 0 while it is false. */
  okUntil = 0;
  readonly #member: Member;
  #inMinorityAtMs = -Infinity;

  constructor(member: Member) {
    this.#member = member;
  }

  update(): void {
    const { env, nowMs, restartCheck, topology } = this.#member;
    const { myself, voters } = topology;
    const leaseMs = myself.isPrimary ? this.#leaseLeftMs(voters) : this.#viewLeftMs(voters);
    if (leaseMs <= 0 && voters.length > 0) this.#inMinorityAtMs = nowMs;
    this.hasMajority = leaseMs > 0 && !this.#awaitsCorrections(voters);
    const isOk = this.hasMajority && this.#isCovered(voters) && restartCheck.standing === "serving";
    if (isOk !== this.isOk) env.log.notice(`Cluster state changed: ${isOk ? "ok" : "fail"}`);
    this.isOk = isOk;
    this.okUntil = isOk ? env.clock.now() + leaseMs : 0;
  }

  #leaseLeftMs(voters: readonly ClusterNode[]): number {
    const { nowMs, timeoutMs, topology } = this.#member;
    const endorsedAtMs = Float64Array.from(voters, (node) =>
      node === topology.myself ? Infinity : node.endorsedAtMs,
    ).sort();
    const majority = Math.floor(voters.length / 2) + 1;
    return (endorsedAtMs.at(-majority) ?? -Infinity) + Math.max(timeoutMs, MIN_LEASE_MS) - nowMs;
  }

  /** A replica promises nothing about how fresh it is, and goes by the flags alone. */
  #viewLeftMs(voters: readonly ClusterNode[]): number {
    return voters.filter((node) => node.isHealthy).length * 2 > voters.length ? Infinity : 0;
  }

  /** Redis answers a deposed primary's ping like any other, and sends the bad news separately. */
  #awaitsCorrections(voters: readonly ClusterNode[]): boolean {
    const { nowMs, timeoutMs, topology } = this.#member;
    const delayMs = Math.min(Math.max(timeoutMs, MIN_LEASE_MS), MAX_REJOIN_DELAY_MS);
    if (!topology.myself.isVoter || nowMs - this.#inMinorityAtMs >= delayMs) return false;
    return voters.some((node) => node.isRedis);
  }

  #isCovered(voters: readonly ClusterNode[]): boolean {
    if (!this.#member.env.settings["cluster-require-full-coverage"]) return true;
    const served = voters.reduce((sum, node) => sum + (node.isFailed ? 0 : node.slots.size), 0);
    return served === SLOT_COUNT;
  }
}
