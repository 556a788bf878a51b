import type { Canvass } from "./canvass.ts";
import type { Authority } from "./environment.ts";
import { namesOf, type Seat } from "./record.ts";

/** Otherwise a large cluster would store, and rewrite at each failover, the square of its size. */
const MAX_VOTERS = 7;

/** The names of the voters that a shard should have. Incumbents stay, and the rest are spread. */
export function wantedVoters(authority: Authority, incumbents: readonly Seat[]): string[] {
  const seated = namesOf(incumbents);
  const nominees = authority.nominees(seated).toSorted();
  const turn = (name: string): number =>
    seated.includes(name) ? 0 : name < authority.name ? 2 : 1;
  return nominees.sort((a, b) => turn(a) - turn(b)).slice(0, MAX_VOTERS);
}

/** Seats for these names, or nothing unless most of them answer. A silent newcomer gets none yet. */
export function seatsFor(
  names: readonly string[],
  incumbents: readonly Seat[],
  canvass: Canvass,
): Seat[] | undefined {
  const answering = names.filter((name) => canvass.replyAt(name) && !canvass.hasFailed(name));
  if (answering.length * 2 <= names.length) return undefined;
  const seats = names.flatMap((name) => {
    const id = (canvass.replyAt(name) ?? incumbents.find((seat) => seat.name === name))?.id;
    return id === undefined ? [] : [{ name, id }];
  });
  // One server can answer at two addresses, and must not count twice.
  return seats.filter(({ id }, index) => seats.findIndex((seat) => seat.id === id) === index);
}
