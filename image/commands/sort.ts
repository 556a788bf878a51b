import { Slice } from "../protocol/slice.ts";
import type { Call } from "../server/call.ts";
import { List } from "../store/list/list.ts";
import { sortKeys, sortOptions } from "./sort/options.ts";
import { orderedElements } from "./sort/ordering.ts";
import { storeResult } from "./support/collections.ts";
import { command } from "./table/command.ts";
import { firstKey, keyFlags } from "./table/key-specs.ts";

const SYNTAX = "key [BY pattern] [LIMIT offset count] [GET pattern ...] [ASC | DESC] [ALPHA]";
const EMPTY = Slice.of("");

export const sort = command({
  summary: "Sorts the elements of a list, set or sorted set, and can store them as a list.",
  syntax: `${SYNTAX} [STORE destination]`,
  arity: -2,
  flags: ["write", "denyoom"],
  // The generic group would put it in @keyspace, where Redis does not have it.
  group: "list",
  categories: ["set", "sortedset", "dangerous"],
  keys: [firstKey("read"), { flags: keyFlags("read") }, { flags: keyFlags("overwrite") }],
  findKeys: sortKeys,
  run: (call) => runSort(call, true),
});

export const sortReadOnly = command({
  ...sort,
  name: "sort_ro",
  summary: "Sorts the elements of a list, set or sorted set.",
  syntax: SYNTAX,
  flags: ["readonly"],
  keys: [firstKey("read"), { flags: keyFlags("read") }],
  findKeys: () => [{ index: 1, flags: keyFlags("read") }],
  run: (call) => runSort(call, false),
});

function runSort(call: Call, mayStore: boolean): void {
  const { db, reply } = call;
  const options = sortOptions(call, mayStore);
  const { gets, destination } = options;
  const elements = orderedElements(call, options);
  const values =
    gets.length === 0
      ? elements
      : elements.flatMap((element) => gets.map((pattern) => pattern.lookUp(db, element)));
  if (destination === undefined) {
    reply.array(values.length);
    for (const value of values) reply.bulkOrNull(value);
    return;
  }
  storeResult(call, destination, List, "list", "sortstore", (list) => {
    for (const value of values) list.push(value ?? EMPTY);
  });
}
