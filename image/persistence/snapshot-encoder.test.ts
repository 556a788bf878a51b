import { expect, test } from "vitest";
import { SeededRandom } from "../../test/support/seeded-random.ts";
import { createStore } from "../../test/support/store.ts";
import { digestOfStore } from "../commands/debug/digest.ts";
import { Slice } from "../protocol/slice.ts";
import { Hash } from "../store/hash/hash.ts";
import { StringValue } from "../store/string/string-value.ts";
import { CommandEncoder } from "./commands/encoder.ts";
import { PIECE_BYTES, type PieceSource } from "./pieces.ts";
import { RdbEncoder } from "./rdb/encoder.ts";
import { RdbLoader } from "./rdb/loader.ts";

function storeWithHugeKeys() {
  const store = createStore();
  const [db] = store.databases;
  const noise = new SeededRandom(1).bytes(20_000);
  StringValue.add(db, Slice.of("noise"), new Slice(Buffer.alloc(1_500_000, noise)));
  StringValue.add(db, Slice.of("repeats"), new Slice(Buffer.alloc(1_500_000, "abc")));
  const hash = Hash.open(db.add(Slice.of("hash"), Hash.type, 0));
  for (let at = 0; at < 5000; at++) hash.set(Slice.of(`f${at}`), new Slice(noise, at, at + 200));
  return store;
}

function* piecesOf(source: PieceSource) {
  for (let piece = source.next(); piece !== undefined; piece = source.next()) yield piece;
}

test.each([RdbEncoder, CommandEncoder])("%o spreads a huge key over bounded pieces", (Encoder) => {
  const sizes = piecesOf(new Encoder(storeWithHugeKeys().snapshot()))
    .map(({ length }) => length)
    .toArray();
  expect(sizes.reduce((total, size) => total + size)).toBeGreaterThan(2_500_000);
  expect(Math.max(...sizes)).toBeLessThan(3 * PIECE_BYTES);
});

test("slow work makes for shorter pieces, which hold the same keys", () => {
  const store = createStore();
  for (let at = 0; at < 1000; at++) {
    StringValue.add(store.databases[0], Slice.of(`key:${at}`), Slice.of("value"));
  }
  const piecesAt = (msPerReading: number) => {
    let nowMs = 0;
    const clock = { monotonic: () => (nowMs += msPerReading) };
    return piecesOf(new CommandEncoder(store.snapshot(), { clock })).map(String).toArray();
  };
  const [quick, slow] = [piecesAt(0), piecesAt(1)];
  expect(quick).toHaveLength(1);
  expect(slow.length).toBeGreaterThan(10);
  expect(slow.join("")).toBe(quick[0]);
});

test("an RDB holds huge keys as they were, though they change after every piece", () => {
  const store = storeWithHugeKeys();
  const [db] = store.databases;
  const before = String(digestOfStore(store));
  const copy = createStore();
  const loader = new RdbLoader(copy.databases);
  const random = new SeededRandom(2);
  for (const piece of piecesOf(new RdbEncoder(store.snapshot()))) {
    loader.feed(piece);
    for (const key of ["noise", "repeats"]) {
      db.findForWrite(Slice.of(key), StringValue)!.write(random.below(1_500_000), Slice.of("new"));
    }
    db.findForWrite(Slice.of("hash"), Hash)!.delete(Slice.of(`f${random.below(5000)}`));
  }
  loader.finish();
  expect(String(digestOfStore(store))).not.toBe(before);
  expect(String(digestOfStore(copy))).toBe(before);
  expect(store.memory.preservedBytes).toBe(0);
});
