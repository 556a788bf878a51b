import { expect, test } from "vitest";
import { createStore } from "../../test/support/store.ts";
import { Args } from "../protocol/args.ts";
import { encodeCommand } from "../protocol/resp-writer.ts";
import { skimKeys } from "../protocol/skim.ts";
import { Slice } from "../protocol/slice.ts";
import { List } from "./list/list.ts";
import { SetValue } from "./set/set-value.ts";
import { SortedSet } from "./sorted-set/sorted-set.ts";

const store = createStore();
const [db] = store.databases;
const create = (name, kind) => kind.open(db.add(Slice.of(name), kind.type, 0));
const [list, set, zset] = [create("list", List), create("set", SetValue), create("z", SortedSet)];
for (let number = 0; number < 2000; number++) {
  const member = Slice.of(`member:${number}`);
  list.push(member);
  set.add(member);
  zset.set(member, number);
}

test.each([
  ["different keys", true, "GET a, GET b"],
  ["members of one set", true, "SADD set a, SADD set b"],
  ["members of one sorted set", true, "ZADD z 1 a, ZSCORE z b"],
  ["one list", false, "LPUSH list a, LPUSH list b"],
  ["one set as a whole", false, "SCARD set, SCARD set"],
])("for %s, a gain is %s", (_, gains, commands) => {
  const bytes = Buffer.concat(commands.split(", ").map((line) => encodeCommand(line.split(" "))));
  const keys = new Args();
  skimKeys(bytes, 0, bytes.length, 32, keys);
  expect(store.readAhead.warm(db.keyspace, keys)).toBe(gains);
});
