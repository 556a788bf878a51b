import type { Fields } from "./json.ts";
import { SlotSet } from "./slot-set.ts";

/** Of the SYNCSLOTS dialogue between two shards. */
export const MOVE_PROTOCOL_VERSION = 1;

/** The source's promise to serve some slots no more, unless their target turns them down. */
export interface Grant {
  /** Of the move. */
  readonly name: string;
  readonly slots: SlotSet;
  /** The target claims them under a higher epoch than this. */
  readonly epoch: number;
  readonly targetId: string;
  /** The target's replicas, one of which may have to answer in its place. */
  readonly heirIds: readonly string[];
}

/** Slots on their way in, whose keys are hidden. */
export interface Arrival {
  readonly name: string;
  readonly slots: SlotSet;
  /** Set once they are granted and complete: the epoch of the grant. A successor claims them. */
  readonly grantEpoch?: number;
}

/** A shard's part in slot moves. Its primary keeps it, and every member stores a copy. */
export class Ledger {
  readonly grants = new Map<string, Grant>();
  readonly arrivals = new Map<string, Arrival>();
  /** The slots of all the grants. */
  granted = new SlotSet();
  /** Slots whose keys we dropped. A data file from before then would bring them back. */
  discarded = new SlotSet();
  version = 0;
  readonly #changed: () => void;

  constructor(changed: () => void) {
    this.#changed = changed;
  }

  /** Whether a successor would have a move to finish, even if it had no slots to serve. */
  get hasStake(): boolean {
    const arrivals = this.arrivals.values();
    return this.grants.size > 0 || arrivals.some(({ grantEpoch }) => grantEpoch !== undefined);
  }

  get isEmpty(): boolean {
    return this.grants.size + this.arrivals.size + this.discarded.size === 0;
  }

  grantOf(slot: number): Grant | undefined {
    return this.grants.values().find(({ slots }) => slots.has(slot));
  }

  isArriving(slot: number): boolean {
    return this.arrivals.values().some(({ slots }) => slots.has(slot));
  }

  putGrant(grant: Grant): void {
    this.grants.set(grant.name, grant);
    this.#update();
  }

  putArrival(arrival: Arrival): void {
    this.arrivals.set(arrival.name, arrival);
    this.#update();
  }

  remove(name: string): void {
    if (this.grants.delete(name) || this.arrivals.delete(name)) this.#update();
  }

  noteDiscarded(slots: Iterable<number>): void {
    this.discarded.addAll(slots);
    this.#update();
  }

  /** Keys in these slots are wanted again. */
  noteWanted(slots: Iterable<number>): void {
    const { size } = this.discarded;
    this.discarded.deleteAll(slots);
    if (this.discarded.size < size) this.#update();
  }

  clear(): void {
    if (!this.isEmpty) this.#replace([], [], new SlotSet());
  }

  toJSON(): object {
    const { grants, arrivals, discarded } = this;
    return { grants: [...grants.values()], arrivals: [...arrivals.values()], discarded };
  }

  /** Takes over what `toJSON` gave, or throws `FormatError` and stays as it is. */
  load(fields: Fields): void {
    const grants = fields.objects("grants").map((grant) => ({
      name: grant.id("name"),
      slots: grant.slots("slots"),
      epoch: grant.count("epoch"),
      targetId: grant.id("targetId"),
      heirIds: grant.ids("heirIds"),
    }));
    const arrivals = fields.objects("arrivals").map((arrival) => ({
      name: arrival.id("name"),
      slots: arrival.slots("slots"),
      grantEpoch: arrival.has("grantEpoch") ? arrival.count("grantEpoch") : undefined,
    }));
    this.#replace(grants, arrivals, fields.slots("discarded"));
  }

  #replace(grants: readonly Grant[], arrivals: readonly Arrival[], discarded: SlotSet): void {
    this.grants.clear();
    this.arrivals.clear();
    for (const grant of grants) this.grants.set(grant.name, grant);
    for (const arrival of arrivals) this.arrivals.set(arrival.name, arrival);
    this.discarded = discarded;
    this.#update();
  }

  #update(): void {
    this.granted = new SlotSet();
    for (const { slots } of this.grants.values()) this.granted.addAll(slots);
    this.version++;
    this.#changed();
  }
}
