import type { Canvass } from "./canvass.ts";
import type { Follower } from "./environment.ts";
import type { Member } from "./record.ts";
import { LAG_MS } from "./timing.ts";

/** A replica is near enough to be waited for once it covers the distance to us in this time. */
const NEAR_MS = 250;
/** A longer gap between two looks means that we were the ones who stopped. */
const OWN_STALL_MS = 500;

interface Pace {
  acknowledgedOffset: number;
  /** What it has to reach next, and since when. */
  goal: number;
  goalSinceMs: number;
  isNear: boolean;
}

/** How well each copy keeps up with a primary. */
export class Attendance {
  readonly #canvass: Canvass;
  /** By copy. */
  readonly #paces = new Map<string, Pace>();
  #followers: readonly Follower[] = [];
  #nowMs: number;
  /** Nobody is blamed for the time before this. */
  #excusedAtMs: number;

  constructor(canvass: Canvass, nowMs: number) {
    this.#canvass = canvass;
    this.#nowMs = this.#excusedAtMs = nowMs;
  }

  acknowledge(copy: string, offset: number): void {
    const pace = this.#paces.get(copy);
    if (pace !== undefined && offset > pace.acknowledgedOffset) pace.acknowledgedOffset = offset;
  }

  offsetOf({ copy }: Member): number {
    return this.#paces.get(copy)?.acknowledgedOffset ?? -1;
  }

  /** When we asked for the latest lease that this very copy granted. */
  leasedAtMs(member: Member): number {
    const reply = this.#canvass.replyOf(member);
    return reply?.isGranted && reply.copy === member.copy ? reply.askedAtMs : -Infinity;
  }

  observe(
    followers: readonly Follower[],
    members: readonly Member[],
    offset: number,
    nowMs: number,
  ): void {
    if (nowMs - this.#nowMs > OWN_STALL_MS) this.#excusedAtMs = nowMs;
    this.#nowMs = nowMs;
    this.#followers = followers;
    const known = new Set([...followers, ...members].map(({ copy }) => copy));
    for (const copy of this.#paces.keys()) if (!known.has(copy)) this.#paces.delete(copy);
    for (const { copy, acknowledgedOffset } of followers) {
      const pace = this.#paces.get(copy) ?? {
        acknowledgedOffset,
        goal: offset,
        goalSinceMs: nowMs,
        isNear: false,
      };
      this.#paces.set(copy, pace);
      this.acknowledge(copy, acknowledgedOffset);
      if (acknowledgedOffset < pace.goal) continue;
      pace.isNear = acknowledgedOffset >= offset || nowMs - pace.goalSinceMs <= NEAR_MS;
      pace.goal = offset;
      pace.goalSinceMs = nowMs;
    }
  }

  /** It is gone, has lost its copy, or keeps the clients waiting. */
  isLate(member: Member): boolean {
    const copy = this.#canvass.replyAt(member.name)?.copy ?? member.copy;
    if (copy !== member.copy || this.#canvass.hasFailed(member.name)) return true;
    const goalSinceMs = this.#paces.get(member.copy)?.goalSinceMs ?? -Infinity;
    const dueSinceMs = Math.min(goalSinceMs, this.leasedAtMs(member));
    return this.#nowMs - Math.max(dueSinceMs, this.#excusedAtMs) > LAG_MS;
  }

  /** It has shown that it follows us, and has not merely been given time to. */
  isPresent(member: Member): boolean {
    const isAttached = this.#followers.some(({ copy }) => copy === member.copy);
    const hasAnswered = this.offsetOf(member) >= 0 && this.leasedAtMs(member) > -Infinity;
    return isAttached && hasAnswered && !this.isLate(member);
  }

  isNear(member: Member): boolean {
    return this.isPresent(member) && this.#paces.get(member.copy)!.isNear;
  }
}
