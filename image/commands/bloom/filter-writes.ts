import type { Argument } from "../../protocol/args.ts";
import { CommandError } from "../../protocol/errors.ts";
import type { Slice } from "../../protocol/slice.ts";
import type { Call } from "../../server/call.ts";
import {
  BloomFilter,
  countOffsetOf,
  endOf,
  filterHeader,
  type FilterShape,
  fingerprintOf,
  type Layer,
  planFirstLayer,
} from "../../store/sketch/bloom-filter.ts";
import { StringValue } from "../../store/string/string-value.ts";
import { checkStringLength } from "../support/string-options.ts";

// Every change is replicated as plain string commands, which a Redis with no module can follow.

const isFull = new CommandError("ERR non scaling filter is full");

/** The command's key must be absent. */
export function createFilter(call: Call, shape: FilterShape): BloomFilter {
  const { db, args, changes } = call;
  const layer = planFirstLayer(shape);
  checkStringLength(call, endOf(layer));
  const header = filterHeader(shape);
  const filter = new BloomFilter(StringValue.add(db, args.at(1), header), shape.expansion);
  changes.replicateAs("SET", args.at(1), header);
  changes.record("string", "bf.reserve", args.at(1));
  addLayer(call, filter, layer);
  return filter;
}

/** For each item, whether it was new. An error ends the list, and what came before it stands. */
export function addItems(
  call: Call,
  filter: BloomFilter,
  items: readonly Slice[],
): (boolean | CommandError)[] {
  const outcomes: (boolean | CommandError)[] = [];
  try {
    for (const item of items) outcomes.push(addItem(call, filter, item));
  } catch (error) {
    if (!(error instanceof CommandError)) throw error;
    outcomes.push(error);
  }
  const added = outcomes.filter((outcome) => outcome === true).length;
  if (added > 0) call.changes.record("string", "bf.add", call.args.at(1), added);
  return outcomes;
}

function addItem(call: Call, filter: BloomFilter, item: Slice): boolean {
  const fingerprint = fingerprintOf(item);
  if (filter.has(fingerprint)) return false;
  if (filter.isFull) {
    if (filter.expansion === 0) throw isFull;
    const layer = filter.planLayer();
    checkStringLength(call, endOf(layer));
    addLayer(call, filter, layer);
  }
  const parts: Argument[] = ["BITFIELD", call.args.at(1)];
  for (const offset of filter.insert(fingerprint)) parts.push("SET", "u1", offset, 1);
  parts.push("SET", "i64", countOffsetOf(filter.lastLayer) * 8, filter.lastLayer.count);
  call.changes.replicateAsList(parts);
  return true;
}

function addLayer({ args, changes }: Call, filter: BloomFilter, layer: Layer): void {
  changes.replicateAs("SETRANGE", args.at(1), layer.offset, filter.addLayer(layer));
  changes.replicateAs("SETRANGE", args.at(1), endOf(layer) - 1, "\0");
}
