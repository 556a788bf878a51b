import { formatDouble } from "../../protocol/floats.ts";
import { RespWriter } from "../../protocol/resp-writer.ts";
import type { Slice } from "../../protocol/slice.ts";
import type { Entry } from "../../store/entry.ts";
import { ValueType } from "../../store/entry-layout.ts";
import { Hash } from "../../store/hash/hash.ts";
import { List } from "../../store/list/list.ts";
import { SetValue } from "../../store/set/set-value.ts";
import { SortedSet } from "../../store/sorted-set/sorted-set.ts";
import { StringValue } from "../../store/string/string-value.ts";
import { type Parts, PIECE_BYTES, type Steps, visitInParts } from "../pieces.ts";
import { piecesOf } from "../rdb/values/strings.ts";
import { rebuildStream } from "./rebuild-stream.ts";

const MAX_ARGUMENTS = 256;

/** Writes commands of the form `NAME key argument...`, each of a bounded size. */
export class ValueRebuilder {
  readonly #output: RespWriter;
  /** The arguments of the command that is being gathered. */
  readonly #batch = new RespWriter();
  #count = 0;
  #name = "";
  #entry: Entry | undefined;

  constructor(output: RespWriter) {
    this.#output = output;
  }

  /** Writes the commands that make a value, or returns the steps that will. */
  rebuild(entry: Entry): Steps | undefined {
    const output = this.#output;
    this.#entry = entry;
    if (entry.type !== ValueType.string) return this.#collection(entry);
    if (entry.isLarge) return rebuildLongString(output, entry);
    output.array(3);
    output.text("SET");
    output.bulk(entry.key);
    output.bulk(StringValue.open(entry).slice);
    return undefined;
  }

  #collection(entry: Entry): Steps {
    switch (entry.type) {
      case ValueType.list:
        return this.#batches("RPUSH", List.open(entry), (element: Slice) => this.#add(element));
      case ValueType.set:
        return this.#batches("SADD", SetValue.open(entry), (member: Slice) => this.#add(member));
      case ValueType.hash:
        return this.#batches("HSET", Hash.open(entry), (field: Slice, value: Slice) => {
          this.#batch.bulk(field);
          this.#add(value, 2);
        });
      case ValueType.zset:
        return this.#sortedSet(SortedSet.open(entry));
      default:
        return rebuildStream(this.#output, entry);
    }
  }

  /** A receiver turns a score of -0 into 0 while its set is small, so early ones are sent last. */
  *#sortedSet(value: SortedSet): Steps {
    const postponed: Slice[] = [];
    const add = (member: Slice, score: number): void => {
      this.#batch.text(formatDouble(score));
      this.#add(member, 2);
    };
    let rank = 0;
    yield* this.#batches("ZADD", value, (member: Slice, score: number) => {
      if (rank++ < MAX_ARGUMENTS && Object.is(score, -0)) postponed.push(member.copy());
      else add(member, score);
    });
    for (const member of postponed) add(member, -0);
    if (this.#count > 0) this.#writeBatch();
  }

  *#batches<Visit>(name: string, value: Parts<Visit>, visit: Visit): Steps {
    this.#name = name;
    yield* visitInParts(value, visit, this.#output);
    if (this.#count > 0) this.#writeBatch();
  }

  /** Takes the last of the `count` arguments that make one member. */
  #add(last: Slice, count = 1): void {
    this.#batch.bulk(last);
    this.#count += count;
    if (this.#count >= MAX_ARGUMENTS || this.#batch.length >= PIECE_BYTES) this.#writeBatch();
  }

  #writeBatch(): void {
    const output = this.#output;
    output.array(2 + this.#count);
    output.text(this.#name);
    output.bulk(this.#entry!.key);
    output.appendBytes(this.#batch.bytes, 0, this.#batch.length);
    this.#batch.clear();
    this.#count = 0;
  }
}

function* rebuildLongString(output: RespWriter, entry: Entry): Steps {
  const value = StringValue.open(entry);
  // Making it whole first spares the receiver from growing it again and again.
  output.list(["SETRANGE", entry.key, value.length - 1, "\0"]);
  let offset = 0;
  for (const piece of piecesOf(value.pieces())) {
    output.list(["SETRANGE", entry.key, offset, piece]);
    offset += piece.length;
    yield;
  }
}
