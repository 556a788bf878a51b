import { Canvass } from "./canvass.ts";
import { progressOf } from "./lineage.ts";
import type { Request } from "./messages.ts";
import { type InSyncRecord, isQuorum, membersOf, namesOf, placeOf, votersOf } from "./record.ts";
import type { Steward } from "./steward.ts";
import { COURTESY_MS, LEASE_WAIT_MS } from "./timing.ts";

/** Whether our data has every acknowledged write. `unknown` waits for a silent member. */
export type Verdict = "complete" | "unknown" | "outdated";

const EAGER_MS = 200;
const IDLE_MS = 500;
const CLAIM_TIMEOUT_MS = 2000;

interface Claim {
  readonly term: number;
  readonly canvass: Canvass;
  readonly sinceMs: number;
}

/** A server without a working primary finds out whether it could lead, and claims a term if asked. */
export class Candidacy {
  verdict: Verdict = "unknown";
  /** A quorum has promised us this term, so no earlier one can acknowledge without us. */
  grantedTerm: number | undefined;
  /** When the last lease of an earlier term has run out. */
  mayServeAtMs = Infinity;
  readonly #steward: Steward;
  readonly #survey: Canvass;
  #claim: Claim | undefined;
  #rivalTerm = 0;
  #notBeforeMs = 0;

  constructor(steward: Steward) {
    this.#steward = steward;
    this.#survey = new Canvass(steward);
  }

  /** We have just been elected, so it is for the others to give way. */
  insist(): void {
    this.#rivalTerm = this.#steward.registers.home?.promised ?? 0;
    this.#notBeforeMs = 0;
  }

  settle(isWanted: boolean): void {
    const canvass = this.#claim?.canvass ?? this.#survey;
    this.#learnFrom(canvass);
    const { record } = this.#steward;
    if (record === undefined) return;
    if (this.#claim !== undefined) this.#pursue(this.#claim, record, isWanted);
    if (this.#claim !== undefined) return;
    this.#ask(this.#survey, record, "survey", 0, isWanted ? EAGER_MS : IDLE_MS);
    this.verdict = this.judge(record, this.#survey);
    this.#noteRival(record);
    if (isWanted && this.#mayClaim(record)) this.#beginClaim(record);
  }

  /** The election rule. A survey's verdict is only advice; that of a claim's replies binds. */
  judge(record: InSyncRecord, canvass: Canvass): Verdict {
    const steward = this.#steward;
    const place = placeOf(record, steward.me);
    if (place === undefined) return "outdated";
    if (steward.isIntact(place)) return "complete";
    // We may have lost writes that we acknowledged, and can tell only by comparing.
    const own = progressOf(record.lineage, steward.positions);
    const others = record.members
      .filter((member) => member !== place)
      .map((member) => ({ member, reply: canvass.replyAt(member.name) }));
    if (others.some(({ reply }) => progressOf(record.lineage, reply?.positions ?? []) > own)) {
      return "outdated";
    }
    const hasIntactWitness = others.some(({ member, reply }) => reply?.copy === member.copy);
    const hasHeardAll = others.every(({ reply }) => reply?.copy !== undefined);
    return hasIntactWitness || hasHeardAll ? "complete" : "unknown";
  }

  #learnFrom({ replies }: Canvass): void {
    const { registers } = this.#steward;
    for (const { record, promised, claimantId } of replies) {
      if (record === undefined || record.shard !== registers.homeShard) continue;
      registers.learn(record);
      registers.promise(record.shard, promised, claimantId);
    }
  }

  #noteRival(record: InSyncRecord): void {
    const { env, me, nowMs, registers } = this.#steward;
    const { promised, claimantId } = registers.home!;
    if (promised <= Math.max(record.term, this.#rivalTerm) || claimantId === me.id) return;
    this.#rivalTerm = promised;
    if (!record.members.some(({ id }) => id === claimantId)) return;
    this.#notBeforeMs = nowMs + COURTESY_MS * (1 + env.random.fraction() / 2);
  }

  #mayClaim(record: InSyncRecord): boolean {
    const { copySinceMs, me, nowMs } = this.#steward;
    if (this.verdict !== "complete" || nowMs < this.#notBeforeMs) return false;
    // Until our former copy's lease is over, what it acknowledged could still be passed on.
    const isListed = record.members.some(({ copy }) => copy === me.copy);
    if (!isListed && nowMs < copySinceMs + LEASE_WAIT_MS) return false;
    // A claim that cannot win would only disturb the holder.
    return isQuorum(record, (seat) => this.#survey.replyOf(seat) !== undefined);
  }

  #beginClaim(record: InSyncRecord): void {
    const { me, nowMs, registers } = this.#steward;
    const term = registers.home!.promised + 1;
    registers.promise(record.shard, term, me.id);
    this.#claim = { term, canvass: new Canvass(this.#steward), sinceMs: nowMs };
    this.#pursue(this.#claim, record, true);
  }

  #pursue({ term, canvass, sinceMs }: Claim, record: InSyncRecord, isWanted: boolean): void {
    const { env, me, nowMs, registers } = this.#steward;
    const { promised, claimantId } = registers.home!;
    if (promised > term || claimantId !== me.id || record.term >= term) return this.#giveUp();
    if (this.grantedTerm !== undefined) return this.#noteAbdication(record, canvass);
    if (!isWanted || nowMs - sinceMs > CLAIM_TIMEOUT_MS) return this.#giveUp();
    this.#ask(canvass, record, "claim", term, EAGER_MS);
    const verdict = this.judge(record, canvass);
    if (verdict === "outdated") return this.#giveUp();
    const isGranted = isQuorum(record, (seat) => canvass.replyOf(seat)?.isGranted === true);
    if (verdict !== "complete" || !isGranted) return;
    const grants = canvass.replies.filter((reply) => reply.isGranted);
    const leaseEndsMs = grants.map(({ heardAtMs, leaseLeftMs }) => heardAtMs + leaseLeftMs);
    this.mayServeAtMs = Math.max(nowMs + registers.leaseLeftMs(record.shard), ...leaseEndsMs);
    this.#noteAbdication(record, canvass);
    this.grantedTerm = term;
    env.clock.after(Math.ceil(this.mayServeAtMs - nowMs), env.wake);
    env.log.notice(`Claimed term ${term} of the in-sync set.`);
  }

  /** A holder that grants our claim has stopped, so its lease need not be waited out. */
  #noteAbdication({ holderId }: InSyncRecord, { replies }: Canvass): void {
    if (!replies.some(({ id, isGranted }) => isGranted && id === holderId)) return;
    this.mayServeAtMs = Math.min(this.mayServeAtMs, this.#steward.nowMs);
  }

  #giveUp(): void {
    const { env, nowMs } = this.#steward;
    this.#claim = this.grantedTerm = undefined;
    this.mayServeAtMs = Infinity;
    this.#notBeforeMs = nowMs + EAGER_MS * env.random.fraction();
    this.#survey.keepOnly(new Set());
  }

  #ask(
    canvass: Canvass,
    record: InSyncRecord,
    kind: Request["kind"],
    term: number,
    periodMs: number,
  ): void {
    const { env, me } = this.#steward;
    const seated = namesOf([...membersOf(record), ...votersOf(record)]);
    // Whoever votes in the election that follows must not go by an older record.
    const electors = kind === "claim" ? env.authority.nominees([]) : [];
    const request = { kind, from: me, shard: record.shard, term, record };
    for (const name of new Set([...seated, ...electors])) canvass.ask(name, request, periodMs);
  }
}
