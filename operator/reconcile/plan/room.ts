import { countSlots } from "../../nodes/slots.ts";
import { sum } from "../../support.ts";
import type { Holding, Move } from "./slot-moves.ts";

export interface Load extends Holding {
  readonly bytes: number;
  /** 0 for no limit. */
  readonly limitBytes: number;
}

/** A shard that the moves would take over its limit. A source's slots count as equally full. */
export function findOverflow(loads: readonly Load[], moves: readonly Move[]): Load | undefined {
  const bytesOf = ({ from, slots }: Move): number => {
    const source = loads.find(({ index }) => index === from);
    return source ? (source.bytes * countSlots(slots)) / countSlots(source.slots) : 0;
  };
  return loads.find(({ index, bytes, limitBytes }) => {
    const incoming = sum(moves.filter(({ to }) => to === index).map(bytesOf));
    return limitBytes > 0 && incoming > 0 && bytes + incoming > limitBytes;
  });
}
