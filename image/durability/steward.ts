import { newId } from "../cluster/names.ts";
import { Candidacy, type Verdict } from "./candidacy.ts";
import { Canvass } from "./canvass.ts";
import { type Environment, StoreError } from "./environment.ts";
import { Founding } from "./founding.ts";
import { continued, lineageAt, type Position, withAncestors } from "./lineage.ts";
import type { Answer, Application, Request, Welcome } from "./messages.ts";
import { type InSyncRecord, type Member, namesOf, placeOf } from "./record.ts";
import { Registers } from "./registers.ts";
import { Tenure } from "./tenure.ts";
import { TICK_MS } from "./timing.ts";

/**
 * A primary is `unbound` in a shard with no in-sync set. Otherwise it is `claiming` until a quorum
 * has stored its record, and then `holding`; or `outdated`, if it may lack acknowledged writes.
 */
export type Standing = "unbound" | "claiming" | "holding" | "outdated";

/** An election that still wants the claim asks again within this time. */
const BID_MS = 3 * TICK_MS;
const KEEP_ALIVE_MS = 5000;

/** One server's part in keeping in-sync sets. docs/guarantees.md has the argument. */
export class Steward {
  readonly env: Environment;
  readonly registers: Registers;
  tenure: Tenure | undefined;
  copySinceMs!: number;
  #copy!: string;
  #founding: Founding | undefined;
  #candidacy: Candidacy | undefined;
  readonly #contacts = new Canvass(this);
  #bidAtMs = -Infinity;

  constructor(env: Environment, stored: string | undefined) {
    this.env = env;
    this.registers = new Registers(env, stored);
    this.disownCopy();
  }

  get nowMs(): number {
    return this.env.clock.monotonic();
  }

  get me(): Member {
    const { id } = this.registers;
    const listed = this.registers.home?.record?.members.find((member) => member.id === id);
    return { name: this.env.authority.name || (listed?.name ?? ""), id, copy: this.#copy };
  }

  /** The newest that we know of for our own shard, while that has an in-sync set. */
  get record(): InSyncRecord | undefined {
    const record = this.registers.home?.record;
    return this.tenure?.record ?? (record?.isRetired ? undefined : record);
  }

  /** Where our data stands, under every name that we know its stream to have had. */
  get positions(): readonly Position[] {
    const { positions } = this.env.data;
    const { ownLineage } = this.registers;
    return ownLineage === undefined ? positions : withAncestors(positions, ownLineage);
  }

  get standing(): Standing {
    if (this.record === undefined) return "unbound";
    if (this.tenure?.committed !== undefined) return "holding";
    return this.#candidacy?.verdict === "outdated" ? "outdated" : "claiming";
  }

  /** Whether we have every acknowledged write, as far as we know. */
  get verdict(): Verdict {
    const place = this.record && placeOf(this.record, this.me);
    return this.#candidacy?.verdict ?? (place && this.isIntact(place) ? "complete" : "outdated");
  }

  get mayBePromoted(): boolean {
    return this.record === undefined || this.#hasClaim;
  }

  /** The restart check: a listing counts only for the copy that earned it. */
  isIntact(place: Member): boolean {
    return place.copy === this.#copy;
  }

  /** Our data may have lost something. */
  disownCopy(copy = newId(this.env.random)): void {
    this.#copy = copy;
    this.copySinceMs = this.nowMs;
    this.#candidacy = undefined;
  }

  /** A replica is about to ask for votes. Returns whether it may: if not, it is claiming a term. */
  bid(): boolean {
    if (this.mayBePromoted) return true;
    if (!this.#isBidding) this.env.wake();
    this.#bidAtMs = this.nowMs;
    return false;
  }

  /** We have become the primary, or follow another: either way, the election is over. */
  roleChanged(): void {
    this.#bidAtMs = -Infinity;
    if (this.record !== undefined && this.env.data.isPrimary)
      (this.#candidacy ??= new Candidacy(this)).insist();
  }

  /** Our data is about to have nothing to do with the shard. */
  leave(): void {
    this.tenure = undefined;
    this.disownCopy();
    this.registers.leaveHome();
  }

  /** Takes our data for the truth, on a person's word, and starts a new in-sync set from it. */
  overrule(): void {
    this.leave();
    this.#founding = new Founding(this, true);
    this.env.wake();
  }

  settle(): void {
    const { data } = this.env;
    if (!data.isLoaded) return;
    try {
      this.tenure?.settle();
      this.#endLostTenure();
      if (this.tenure !== undefined) return;
      if (this.record === undefined) this.#found();
      else if (this.#isInTouch && !this.#isBidding && !this.#hasClaim) this.#standBy();
      else this.#stand();
    } catch (error) {
      if (!(error instanceof StoreError)) throw error;
      this.tenure = this.#candidacy = undefined;
    }
  }

  ask(name: string, request: Request, heard: (answer?: Answer) => void): void {
    if (name === this.me.name) heard(this.answer(request));
    else this.env.ask(name, request, heard);
  }

  /** Throws `StoreError`. */
  answer(request: Request): Answer {
    const { registers } = this;
    const { data } = this.env;
    const { kind, shard, group, term } = request;
    const before = registers.home;
    const isGranted = registers.consider(request);
    // The answer says that we have stopped serving an earlier term.
    this.#endLostTenure();
    if (registers.home !== before) this.env.wake();
    const register = shard === undefined ? registers.newestOfGroup(group) : registers.of(shard);
    const record = register?.record;
    return {
      id: registers.id,
      isGranted,
      promised: register?.promised ?? 0,
      claimantId: register?.claimantId,
      record: kind === "hold" ? undefined : record,
      storedVersion: record?.term === term ? record.version : undefined,
      leaseLeftMs: registers.leaseLeftMs(shard),
      copy: data.isLoaded ? this.#copy : undefined,
      positions: data.isLoaded && kind !== "hold" ? this.positions : [],
    };
  }

  get application(): Application {
    const { id, home } = this.registers;
    return { id, copy: this.#copy, promised: home?.promised ?? 0, record: this.record };
  }

  /** Nothing, if a sync from us could take acknowledged writes away from that replica. */
  welcome({ copy, promised, record: theirs }: Application): Welcome | undefined {
    const { env, registers } = this;
    const { authority, data } = env;
    if (theirs !== undefined) this.#recall(theirs, promised);
    const { record } = this;
    const isOurs = theirs !== undefined && theirs.shard === registers.homeShard;
    if (this.standing === "holding") return { copy: isOurs ? copy : newId(env.random), record };
    const mayBeOurs = data.isPrimary && data.wantsReplicated && theirs?.group !== undefined;
    const isDoubtful = record ? isOurs || data.isPrimary : mayBeOurs && !authority.isShardIdle;
    return isDoubtful ? undefined : { copy: newId(env.random), record: undefined };
  }

  /** On a replica that is about to sync. */
  join({ copy, record }: Welcome): void {
    if (record !== undefined) this.registers.learn(record);
    if (copy !== this.#copy) this.disownCopy(copy);
    this.registers.moveHome(record?.shard);
    this.#candidacy = undefined;
    this.env.wake();
  }

  /** A link can look up for a minute after its primary has dropped us, but the leases stop at once. */
  get #isInTouch(): boolean {
    const { env, registers } = this;
    return env.data.isFollowing && registers.leaseLeftMs(registers.homeShard) > 0;
  }

  get #isBidding(): boolean {
    return this.nowMs - this.#bidAtMs < BID_MS;
  }

  get #hasClaim(): boolean {
    const term = this.#candidacy?.grantedTerm;
    return term !== undefined && term === this.registers.home?.promised;
  }

  /** A replica may know of a later term, or of the shard that we belonged to before we lost our file. */
  #recall(record: InSyncRecord, promised: number): void {
    const { registers } = this;
    const isForgotten = !this.record && !registers.of(record.shard) && placeOf(record, this.me);
    if (!isForgotten && record.shard !== registers.homeShard) return;
    registers.learn(record);
    registers.promise(record.shard, promised, undefined);
    registers.moveHome(record.shard);
    this.#endLostTenure();
    this.env.wake();
  }

  #endLostTenure(): void {
    const { env, registers, tenure } = this;
    if (tenure === undefined) return;
    const isOutbid = registers.home?.promised !== tenure.record.term;
    if (!isOutbid && env.data.isPrimary && !tenure.committed?.isRetired) return;
    if (isOutbid) env.log.notice(`Term ${tenure.record.term} of the in-sync set is over.`);
    this.tenure = undefined;
    env.wake();
  }

  #found(): void {
    const { data } = this.env;
    this.#candidacy = undefined;
    if (!data.isPrimary || !data.wantsReplicated) return void (this.#founding = undefined);
    const outcome = (this.#founding ??= new Founding(this)).settle();
    if (outcome === undefined) return;
    const { record, isNew } = outcome;
    this.#founding = undefined;
    this.registers.learn(record);
    this.registers.moveHome(record.shard);
    if (isNew) this.tenure = new Tenure(this, record);
    this.env.wake();
  }

  /** Keeps the links to the voters open, so that a claim never waits for a name to resolve. */
  #standBy(): void {
    const { shard, voters } = this.record!;
    const request = { kind: "survey", from: this.me, shard, term: 0 } as const;
    this.#candidacy = undefined;
    for (const { record } of this.#contacts.replies) if (record) this.registers.learn(record);
    this.#contacts.keepOnly(new Set(namesOf(voters)));
    for (const { name } of voters) this.#contacts.ask(name, request, KEEP_ALIVE_MS);
  }

  #stand(): void {
    const { authority, data } = this.env;
    const { positions } = this;
    // No record names our stream yet, so after a restart nobody could tell what it includes.
    if (data.isPrimary && positions.length > 1) this.registers.keepLineage(lineageAt(positions));
    const candidacy = (this.#candidacy ??= new Candidacy(this));
    candidacy.settle(data.isPrimary ? !data.isHesitant : this.#isBidding);
    const { record } = this;
    if (!data.isPrimary || record === undefined) return;
    if (candidacy.verdict === "outdated" && authority.isShardIdle) return this.overrule();
    if (candidacy.grantedTerm === undefined || this.nowMs < candidacy.mayServeAtMs) return;
    this.#takeOffice(record, candidacy.grantedTerm);
  }

  #takeOffice(record: InSyncRecord, term: number): void {
    const { me, positions } = this;
    const { data } = this.env;
    const place = placeOf(record, me);
    const first: InSyncRecord = {
      ...record,
      term,
      version: record.version + 1,
      holderId: me.id,
      lineage: continued(record.lineage, positions, data.openStream()),
      members: [me, ...record.members.filter((member) => member !== place)],
    };
    this.#candidacy = undefined;
    this.tenure = new Tenure(this, first, record.holderId);
    this.env.wake();
  }
}
