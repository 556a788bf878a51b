import { SLOT_COUNT } from "../protocol/slots.ts";

export const SLOT_BITMAP_BYTES = SLOT_COUNT / 8;

/** Both ends are included. */
export type SlotRange = readonly [first: number, last: number];

/** A set of slots, as the bitmap that the bus carries: the lowest bit of a byte comes first. */
export class SlotSet {
  readonly bitmap: Buffer;
  #size: number | undefined;
  #ranges: SlotRange[] | undefined;

  /** It uses the bitmap in place. */
  constructor(bitmap: Buffer = Buffer.alloc(SLOT_BITMAP_BYTES)) {
    this.bitmap = bitmap;
  }

  static of(slots: Iterable<number>): SlotSet {
    const set = new SlotSet();
    set.addAll(slots);
    return set;
  }

  /** Reads what `toString` writes. Undefined if the text is anything else. */
  static parse(text: string): SlotSet | undefined {
    const set = new SlotSet();
    for (const word of text.split(" ").filter(Boolean)) {
      const [, first, last = first] = /^(\d{1,5})(?:-(\d{1,5}))?$/.exec(word) ?? [];
      if (!(Number(first) <= Number(last) && Number(last) < SLOT_COUNT)) return undefined;
      for (let slot = Number(first); slot <= Number(last); slot++) set.add(slot);
    }
    return set;
  }

  get size(): number {
    return (this.#size ??= this.ranges.reduce((sum, [first, last]) => sum + last - first + 1, 0));
  }

  get ranges(): readonly SlotRange[] {
    return (this.#ranges ??= this.#findRanges());
  }

  has(slot: number): boolean {
    return (this.bitmap[slot >> 3] & (1 << (slot & 7))) !== 0;
  }

  add(slot: number): void {
    if (!this.has(slot)) this.#flip(slot, 1);
  }

  delete(slot: number): void {
    if (this.has(slot)) this.#flip(slot, -1);
  }

  addAll(slots: Iterable<number>): void {
    if (slots instanceof SlotSet) this.#merge(slots);
    else for (const slot of slots) this.add(slot);
  }

  deleteAll(slots: Iterable<number>): void {
    for (const slot of slots) this.delete(slot);
  }

  equals(other: SlotSet): boolean {
    return this.bitmap.equals(other.bitmap);
  }

  without(other: SlotSet): SlotSet {
    const { bitmap } = new SlotSet();
    for (let at = 0; at < bitmap.length; at++) bitmap[at] = this.bitmap[at] & ~other.bitmap[at];
    return new SlotSet(bitmap);
  }

  filter(isKept: (slot: number) => boolean): SlotSet {
    const { bitmap } = new SlotSet();
    for (const [first, last] of this.ranges) {
      for (let slot = first; slot <= last; slot++) {
        if (isKept(slot)) bitmap[slot >> 3] |= 1 << (slot & 7);
      }
    }
    return new SlotSet(bitmap);
  }

  /** In order. The set may change meanwhile, which the iteration does not see. */
  [Symbol.iterator](): ArrayIterator<number> {
    const slots: number[] = [];
    for (const [first, last] of this.ranges) {
      for (let slot = first; slot <= last; slot++) slots.push(slot);
    }
    return slots.values();
  }

  /** Like `0-99 200`. */
  toString(): string {
    return this.ranges
      .map(([first, last]) => (first === last ? first : `${first}-${last}`))
      .join(" ");
  }

  toJSON(): string {
    return this.toString();
  }

  #flip(slot: number, change: number): void {
    this.bitmap[slot >> 3] ^= 1 << (slot & 7);
    this.#ranges = undefined;
    if (this.#size !== undefined) this.#size += change;
  }

  #merge(other: SlotSet): void {
    const { bitmap } = this;
    for (let at = 0; at < SLOT_BITMAP_BYTES; at++) bitmap[at] |= other.bitmap[at];
    this.#ranges = this.#size = undefined;
  }

  #findRanges(): SlotRange[] {
    const ranges: SlotRange[] = [];
    for (let first = this.#next(0, true); first < SLOT_COUNT;) {
      const end = this.#next(first, false);
      ranges.push([first, end - 1]);
      first = this.#next(end, true);
    }
    return ranges;
  }

  #next(slot: number, isMember: boolean): number {
    const { bitmap } = this;
    const skipped = isMember ? 0x00 : 0xff;
    while (slot < SLOT_COUNT) {
      if (bitmap[slot >> 3] === skipped) slot = (slot | 7) + 1;
      else if (this.has(slot) === isMember) break;
      else slot++;
    }
    return slot;
  }
}
