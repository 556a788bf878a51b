import type { DataServer } from "./data-server.ts";
import { Failover } from "./failover.ts";
import type { Group } from "./group.ts";
import { bestSuccessor } from "./successor.ts";

/** Sentinels stand in the order of their IDs, this far apart, so that votes seldom split. */
const TURN_MS = 150;
const MAX_JITTER_MS = 1000;

/** Who may fail a group over. We vote once in an epoch, and a leader needs a majority. */
export class Election {
  /** The last epoch in which we voted. It is stored before the vote is told. */
  votedEpoch = 0;
  /** Unknown after a restart. */
  votedFor: string | undefined;
  /** A failover that we voted for gets until then to finish. */
  standFromMs = -Infinity;
  readonly #group: Group;

  constructor(group: Group) {
    this.#group = group;
  }

  /** Returns whether the candidate has our vote in that epoch. */
  vote(candidate: string, epoch: number): boolean {
    const { configEpoch, monitor, options } = this.#group;
    monitor.raiseEpoch(epoch, this.#group);
    if (epoch > Math.max(this.votedEpoch, configEpoch)) {
      this.votedEpoch = epoch;
      // A vote that a restart would forget could be given twice.
      this.votedFor = monitor.env.save() ? candidate : undefined;
      if (this.votedFor === undefined) return false;
      this.#standAfter(options.failoverTimeoutMs * 2);
      monitor.events.announce("warning", "+vote-for-leader", `${candidate} ${epoch}`, this.#group);
    }
    return this.votedEpoch === epoch && this.votedFor === candidate;
  }

  standIfDue(): void {
    const group = this.#group;
    const { agreedDownSinceMs, monitor, peers } = group;
    const { env, nowMs } = monitor;
    if (agreedDownSinceMs === undefined || nowMs < this.standFromMs) return;
    const turn = peers.filter((peer) => peer.seesPrimaryDown && peer.id < monitor.id).length;
    const waitMs = agreedDownSinceMs + turn * TURN_MS - nowMs;
    if (waitMs > 0) return env.wake(waitMs);
    // An election with nobody to promote would only hold up the next one.
    if (env.failsFast && bestSuccessor(group) === undefined) return;
    group.failover = new Failover(group);
    this.vote(monitor.id, group.failover.epoch);
    for (const peer of peers) peer.ask();
  }

  /** SENTINEL FAILOVER needs no votes, but no election may use the same epoch. */
  decree(target: DataServer | undefined): void {
    const { standFromMs } = this;
    const group = this.#group;
    group.failover = new Failover(group, { target });
    this.vote(group.monitor.id, group.failover.epoch);
    this.standFromMs = standFromMs;
    for (const peer of group.peers) peer.sendHello();
    group.monitor.env.wake(0);
  }

  /**
   * A leader can promote a replica and be cut off before it tells anyone. If the old primary serves
   * on with the backing of the rest, a later epoch keeps that news from deposing it afterwards.
   */
  reaffirmIfAbandoned(): void {
    const group = this.#group;
    const { monitor, peers, primary } = group;
    if (this.votedEpoch <= group.configEpoch || !primary.holdsLease) return;
    const mayHaveLed = (id: string): boolean => this.votedFor === undefined || this.votedFor === id;
    if (!peers.some(({ id, isDown }) => isDown && mayHaveLed(id))) return;
    if (!this.vote(monitor.id, monitor.epoch + 1)) return;
    this.standFromMs = -Infinity;
    group.configEpoch = this.votedEpoch;
    monitor.env.save();
    monitor.events.emit("warning", "+reaffirm-master", primary);
    for (const instance of group.instances) instance.sendHello();
  }

  /** The outcome so far of an epoch in which we stand. */
  count(epoch: number): "won" | "lost" | "split" | "open" {
    const { majority, monitor, options, peers } = this.#group;
    if (this.votedEpoch !== epoch || this.votedFor !== monitor.id) return "lost";
    const needed = Math.max(majority, options.quorum);
    const votes = peers.flatMap(({ vote }) => (vote?.epoch === epoch ? [vote.leader] : []));
    votes.push(monitor.id);
    const winner = votes.find((id) => votes.filter((other) => other === id).length >= needed);
    if (winner !== undefined) return winner === monitor.id ? "won" : "lost";
    const isComplete = peers.every(({ isDown, vote }) => isDown || vote?.epoch === epoch);
    return isComplete && votes.length >= needed ? "split" : "open";
  }

  /** Nobody won, so there is no failover to wait for. */
  retrySoon(): void {
    this.#standAfter(0);
  }

  #standAfter(delayMs: number): void {
    const { env, nowMs } = this.#group.monitor;
    this.standFromMs = nowMs + delayMs + env.random.fraction() * MAX_JITTER_MS;
  }
}
