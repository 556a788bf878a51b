import {
  ALL_SLOTS,
  countSlots,
  type Range,
  SLOT_COUNT,
  type Slots,
  subtract,
  union,
} from "../../nodes/slots.ts";
import { minBy, upTo } from "../../support.ts";

export interface Holding {
  readonly index: number;
  readonly slots: Slots;
}

export interface Move {
  /** Undefined for slots that nobody owns. */
  readonly from: number | undefined;
  readonly to: number;
  readonly slots: Slots;
}

interface Account {
  readonly index: number | undefined;
  slots: Slots;
  /** Negative when it is short. */
  surplus: number;
}

/**
 * The moves that leave shards `0` to `shardCount - 1` even, and any others empty. It moves the
 * fewest slots possible. Planning again after any part of a plan costs no more than its rest.
 */
export function planSlotMoves(holdings: readonly Holding[], shardCount: number): Move[] {
  const accounts = openAccounts(holdings, shardCount);
  const takers = accounts.filter(({ surplus }) => surplus < 0);
  const moves = new Map<string, Move>();
  const transfer = (giver: Account, taker: Account, [first, last]: Range, atEnd: boolean): void => {
    const count = Math.min(giver.surplus, -taker.surplus, last - first + 1);
    const piece: Slots = [atEnd ? [last - count + 1, last] : [first, first + count - 1]];
    giver.slots = subtract(giver.slots, piece);
    giver.surplus -= count;
    taker.slots = union(taker.slots, piece);
    taker.surplus += count;
    const key = `${giver.index}>${taker.index}`;
    const slots = union(moves.get(key)?.slots ?? [], piece);
    moves.set(key, { from: giver.index, to: taker.index!, slots });
  };
  const offers = (): { giver: Account; range: Range }[] =>
    accounts.flatMap((giver) =>
      giver.surplus > 0 ? giver.slots.map((range) => ({ giver, range })) : [],
    );
  const growInPlace = (taker: Account): boolean => {
    for (const { giver, range } of offers()) {
      const endsAtOurs = taker.slots.some(([first]) => first === range[1] + 1);
      if (!endsAtOurs && !taker.slots.some(([, last]) => last === range[0] - 1)) continue;
      transfer(giver, taker, range, endsAtOurs);
      return true;
    }
    return false;
  };
  // Growing a range that a shard already has adds no range, so everyone does that first.
  for (const taker of takers) while (taker.surplus < 0 && growInPlace(taker));
  for (const taker of takers) {
    while (taker.surplus < 0) {
      if (growInPlace(taker)) continue;
      // The smallest range is the likeliest to go whole.
      const { giver, range } = minBy(offers(), (offer) => offer.range[1] - offer.range[0])!;
      transfer(giver, taker, range, false);
    }
  }
  return [...moves.values()];
}

function openAccounts(holdings: readonly Holding[], shardCount: number): Account[] {
  const held = new Map(holdings.map(({ index, slots }) => [index, slots]));
  const account = (index: number | undefined, slots: Slots): Account => {
    return { index, slots, surplus: countSlots(slots) };
  };
  const staying = upTo(shardCount).map((index) => account(index, held.get(index) ?? []));
  // Where the slots do not divide evenly, the odd ones stay with those who hold the most.
  for (const [rank, shard] of staying.toSorted((a, b) => b.surplus - a.surplus).entries()) {
    shard.surplus -= Math.floor(SLOT_COUNT / shardCount) + (rank < SLOT_COUNT % shardCount ? 1 : 0);
  }
  const leaving = holdings.filter(({ index }) => index >= shardCount);
  return [
    account(undefined, subtract(ALL_SLOTS, union(...held.values()))),
    ...staying,
    ...leaving.map(({ index, slots }) => account(index, slots)),
  ];
}
