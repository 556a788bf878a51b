import { hash } from "node:crypto";
import type { Argument } from "../../protocol/args.ts";
import { formatDouble } from "../../protocol/floats.ts";
import { Slice } from "../../protocol/slice.ts";
import type { Entry } from "../../store/entry.ts";
import type { TypeName } from "../../store/entry-layout.ts";
import { Hash } from "../../store/hash/hash.ts";
import { List } from "../../store/list/list.ts";
import { SetValue } from "../../store/set/set-value.ts";
import { SortedSet } from "../../store/sorted-set/sorted-set.ts";
import type { Store } from "../../store/store.ts";
import { Stream } from "../../store/stream/stream.ts";
import { StringValue } from "../../store/string/string-value.ts";

const SHA1_BYTES = 20;

/** Redis's numbers for the types, which go into the digest. */
const TYPE_NUMBERS = { string: 0, list: 1, set: 2, zset: 3, hash: 4, stream: 6 };

/** Redis's fingerprint of data, bit for bit. */
export class Digest {
  readonly #state = Buffer.allocUnsafe(SHA1_BYTES).fill(0);

  /** Takes in something whose place among its neighbours does not matter. */
  add(part: Argument | Digest): this {
    const hashed = sha1(part instanceof Digest ? part.#state : bytesOf(part));
    for (let at = 0; at < SHA1_BYTES; at++) this.#state[at] ^= hashed.charCodeAt(at);
    return this;
  }

  /** Takes in something whose place matters. */
  append(part: Argument): this {
    this.add(part);
    this.#state.write(sha1(this.#state), "latin1");
    return this;
  }

  appendWord(value: number): this {
    const word = Buffer.allocUnsafe(4);
    word.writeUInt32BE(value);
    return this.append(new Slice(word));
  }

  /** It covers whether the key expires, but not when. */
  appendValue(entry: Entry): this {
    this.appendWord(TYPE_NUMBERS[entry.typeName]);
    CONTENTS[entry.typeName](this, entry);
    return entry.expires ? this.add("!!expire!!") : this;
  }

  toString(): string {
    return this.#state.toString("hex");
  }
}

const CONTENTS: Record<TypeName, (digest: Digest, entry: Entry) => void> = {
  string: (digest, entry) => digest.append(StringValue.open(entry).slice),
  list: (digest, entry) => List.open(entry).forEach((element) => digest.append(element)),
  set: (digest, entry) => SetValue.open(entry).forEach((member) => digest.add(member)),
  zset(digest, entry) {
    SortedSet.open(entry).forEach((member, score) => digest.add(pair(member, formatDouble(score))));
  },
  hash(digest, entry) {
    Hash.open(entry).forEach((field, value) => digest.add(pair(field, value)));
  },
  stream(digest, entry) {
    const cursor = Stream.open(entry).range();
    for (let item = cursor.next(); item !== undefined; item = cursor.next()) {
      digest.append(`${item.id.ms}.${item.id.seq}`);
      for (let left = item.fieldCount; left > 0; left--) {
        digest.append(item.field()).append(item.value());
      }
    }
  },
};

export function digestOfStore(store: Store): Digest {
  const total = new Digest();
  const filter = { skippedSlots: store.hiddenSlots };
  const addKey = (entry: Entry): void => {
    total.add(new Digest().append(entry.key).appendValue(entry));
  };
  for (const db of store.databases) {
    if (store.visibleKeyCount(db) === 0) continue;
    total.appendWord(db.index);
    let cursor = 0;
    do cursor = db.keyspace.scan(cursor, addKey, filter);
    while (cursor !== 0);
  }
  return total;
}

function pair(name: Slice, value: Argument): Digest {
  return new Digest().append(name).append(value);
}

/** As a byte string, which is several times cheaper to make than a Buffer. */
function sha1(data: Buffer | string): string {
  return hash("sha1", data, "binary");
}

function bytesOf(part: Argument): Buffer | string {
  return part instanceof Slice ? part.view() : String(part);
}
