import { describe, expect, test } from "vitest";
import { SeededRandom } from "../../test/support/seeded-random.ts";
import { createStore } from "../../test/support/store.ts";
import { Slice } from "../protocol/slice.ts";
import { slotOf } from "../protocol/slots.ts";
import { Compaction } from "./compaction.ts";
import { StringValue } from "./string/string-value.ts";

const describeEntry = (entry) =>
  `${entry.expiry}:${[...StringValue.open(entry).pieces()].map((piece) => piece.text()).join("")}`;

/** Changes a store and a plain map in the same random ways. */
class Exercise {
  readonly model = new Map<string, string>();
  readonly random;
  readonly store;
  readonly db;

  constructor(seed, slotted) {
    this.random = new SeededRandom(seed);
    this.store = createStore({ seed, slotted });
    this.db = this.store.databases[0];
  }

  step(keyCount, deleteShare) {
    const { random, db, model } = this;
    const name = `{${random.below(4)}}${random.below(keyCount / 4)}`;
    const key = Slice.of(name);
    const text = String(random.below(1e9)).repeat(random.chance(0.002) ? 20_000 : random.below(12));
    const expiry = random.pick([undefined, 5000 + random.below(1e12), 2n ** 62n + 1n]);
    const [, oldExpiry, old] = /^(.*?):(.*)$/s.exec(model.get(name) ?? "") ?? [];
    if (random.chance(deleteShare)) {
      if (db.delete(key) !== model.delete(name)) throw new Error(`wrong about ${name}`);
    } else if (old === undefined || random.chance(0.4)) {
      StringValue.put(db, key, Slice.of(text), expiry);
      model.set(name, `${expiry}:${text}`);
    } else if (random.chance(0.5)) {
      db.entryForWrite(key).expiry = expiry;
      model.set(name, `${expiry}:${old}`);
    } else {
      const at = random.below(old.length + 1);
      db.findForWrite(key, StringValue).write(at, Slice.of(text));
      model.set(name, `${oldExpiry}:${old.slice(0, at)}${text}${old.slice(at + text.length)}`);
    }
  }

  run(steps, keyCount, deleteShare) {
    for (let step = 0; step < steps; step++) this.step(keyCount, deleteShare);
  }

  contents(filter = {}) {
    const found = new Map();
    const visit = (entry) => found.set(entry.key.text(), describeEntry(entry));
    for (let cursor = -1; cursor !== 0;)
      cursor = this.db.keyspace.scan(Math.max(cursor, 0), visit, filter);
    return found;
  }
}

const differences = (actual, expected) =>
  [...new Set([...actual.keys(), ...expected.keys()])].filter(
    (key) => actual.get(key) !== expected.get(key),
  );

describe.each([false, true])("with slots: %s", (slotted) => {
  test("the keyspace agrees with a map as it grows, is compacted and shrinks", () => {
    const exercise = new Exercise(1, slotted);
    const { store, db, model } = exercise;
    for (const deleteShare of [0.1, 0.97, 0.3]) {
      exercise.run(20_000, 8000, deleteShare);
      const compaction = new Compaction(store);
      while (!compaction.advance(256)) exercise.run(20, 8000, deleteShare);
      store.memory.heap.trim();
      expect(differences(exercise.contents(), model)).toEqual([]);
      const expiring = [...model.values()].filter((value) => !value.startsWith("undefined"));
      expect(exercise.contents({ expiringOnly: true }).size).toBe(expiring.length);
      expect([db.keyspace.size, db.keyspace.expiringCount]).toEqual([model.size, expiring.length]);
    }
    db.keyspace.drop(true);
    store.memory.garbage.collect(Infinity);
    expect(store.memory.heap.usedBytes).toBe(0);
  });

  test("a scan returns each lasting key once, however the table changes under it", () => {
    const exercise = new Exercise(2, slotted);
    const lasting = Array.from({ length: 300 }, (_, n) => `{${n % 4}}lasting${n}`);
    for (const name of lasting) StringValue.put(exercise.db, Slice.of(name), Slice.of(""));
    const seen: string[] = [];
    let cursor = 0;
    for (let step = 0; step === 0 || cursor !== 0; step++) {
      cursor = exercise.db.keyspace.scan(cursor, (entry) => seen.push(entry.key.text()));
      exercise.run(150, 6000, step % 200 < 60 ? 0 : 1);
    }
    expect(seen.filter((name) => name.includes("lasting")).toSorted()).toEqual(lasting.toSorted());
  });

  test("overlapping snapshots each see their own instant, through writes, compaction and a flush", () => {
    const exercise = new Exercise(3, slotted);
    const { store, db, model } = exercise;
    const readers: any[] = [];
    for (let round = 0; round < 6 || readers.some((reader) => !reader.isDone); round++) {
      exercise.run(3000, 6000, 0.3);
      if (round < 6)
        readers.push({ snapshot: store.snapshot(), expected: new Map(model), seen: [] });
      if (round === 4) {
        db.keyspace.drop(false);
        model.clear();
      }
      new Compaction(store).advance(Infinity);
      store.memory.heap.trim();
      for (const reader of readers) {
        for (let taken = 0; taken < 500 && !reader.isDone; taken++) {
          const entry = reader.snapshot.next();
          if (entry === undefined) reader.isDone = true;
          else reader.seen.push([entry.key.text(), describeEntry(entry)]);
        }
      }
    }
    for (const { seen, expected } of readers) {
      expect(seen.length).toBe(expected.size);
      expect(differences(new Map(seen), expected)).toEqual([]);
    }
    db.keyspace.drop(false);
    store.memory.garbage.collect(Infinity);
    expect([store.memory.heap.usedBytes, store.memory.preservedBytes]).toEqual([0, 0]);
  });
});

test("a snapshot that is abandoned gives everything back", () => {
  const exercise = new Exercise(4, false);
  exercise.run(3000, 2000, 0);
  const snapshot = exercise.store.snapshot();
  snapshot.next();
  exercise.run(3000, 2000, 0.5);
  exercise.db.keyspace.drop(false);
  snapshot.close();
  exercise.store.memory.garbage.collect(Infinity);
  expect(exercise.store.memory.heap.usedBytes).toBe(0);
});

test("a write to a large string keeps only one piece of it for a snapshot", () => {
  const store = createStore();
  const [db] = store.databases;
  StringValue.put(db, Slice.of("big"), Slice.of("a".repeat(4_000_000)));
  const snapshot = store.snapshot();
  const before = store.memory.heap.usedBytes;
  db.findForWrite(Slice.of("big"), StringValue)!.write(2_000_000, Slice.of("b"));
  expect(store.memory.heap.usedBytes - before).toBeLessThan(100_000);
  expect(describeEntry(snapshot.next()).includes("b")).toBe(false);
});

test("a slot is listed, snapshotted and dropped without the others", () => {
  const exercise = new Exercise(5, true);
  exercise.run(2000, 1000, 0);
  const slot = slotOf(Slice.of("{1}"));
  const inSlot = [...exercise.model.keys()].filter((name) => name.startsWith("{1}"));
  const { keyspace } = exercise.db;
  expect(
    keyspace
      .slotKeys(slot, Infinity)
      .map((key) => key.text())
      .toSorted(),
  ).toEqual(inSlot.toSorted());
  expect(exercise.store.snapshot([slot]).counts[0].size).toBe(inSlot.length);
  keyspace.dropSlots([slot], true);
  expect(exercise.contents().size).toBe(exercise.model.size - inSlot.length);
});
