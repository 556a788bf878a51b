import { parseDouble } from "../../../protocol/floats.ts";
import { INTEGER_TEXT_BYTES, writeDecimal } from "../../../protocol/integers.ts";
import { Slice } from "../../../protocol/slice.ts";
import { Hash } from "../../../store/hash/hash.ts";
import { List } from "../../../store/list/list.ts";
import { SetValue } from "../../../store/set/set-value.ts";
import { SortedSet } from "../../../store/sorted-set/sorted-set.ts";
import type { Element } from "../../../store/stream/listpack.ts";
import { check } from "../errors.ts";
import { ListNode, RdbType } from "../format.ts";
import type { RdbInput } from "../input.ts";
import { type Reader, type Target, valueAt } from "../target.ts";
import {
  type Unpack,
  unpackIntset,
  unpackListpack,
  unpackZiplist,
  unpackZipmap,
} from "./packed.ts";

/** Where the integers of a packed form are spelled out: a pair's first, and everything else. */
const spelledName = Buffer.alloc(INTEGER_TEXT_BYTES);
const spelledValue = Buffer.alloc(INTEGER_TEXT_BYTES);

/** Every form is added element by element, so the encoding follows this server's limits. */
export const collectionReaders: readonly [number, Reader][] = [
  [RdbType.list, elements(toList)],
  [RdbType.listZiplist, packedElements(toList, unpackZiplist)],
  [RdbType.listOfZiplists, listNodes(() => unpackZiplist)],
  [RdbType.listOfListpacks, listNodes(readNodeKind)],
  [RdbType.set, elements(toSet)],
  [RdbType.setIntset, packedElements(toSet, unpackIntset)],
  [RdbType.setListpack, packedElements(toSet, unpackListpack)],
  [RdbType.hash, pairs(toHash, (input) => input.string())],
  [RdbType.hashZipmap, packedPairs(toHash, unpackZipmap, spell)],
  [RdbType.hashZiplist, packedPairs(toHash, unpackZiplist, spell)],
  [RdbType.hashListpack, packedPairs(toHash, unpackListpack, spell)],
  [RdbType.sortedSetOfText, pairs(toSortedSet, (input) => input.doubleText())],
  [RdbType.sortedSet, pairs(toSortedSet, (input) => input.double())],
  [RdbType.sortedSetZiplist, packedPairs(toSortedSet, unpackZiplist, scoreOf)],
  [RdbType.sortedSetListpack, packedPairs(toSortedSet, unpackListpack, scoreOf)],
];

/** Returns the function that adds to the target, which is told the total if the form gives one. */
type Builder<Value = void> = (
  input: RdbInput,
  target: Target,
) => (member: Slice, value: Value, total?: number) => void;

function toList(input: RdbInput, target: Target): (element: Slice) => void {
  const list = valueAt(input, target, List);
  return (element) => list().push(element);
}

function toSet(input: RdbInput, target: Target): (member: Slice) => void {
  const set = valueAt(input, target, SetValue);
  return (member) => check(set().add(member), "duplicate set member");
}

function toHash(input: RdbInput, target: Target): (field: Slice, value: Slice) => void {
  const hash = valueAt(input, target, Hash);
  return (field, value) => check(hash().set(field, value), "duplicate hash field");
}

function toSortedSet(input: RdbInput, target: Target): ReturnType<Builder<number>> {
  const sortedSet = valueAt(input, target, SortedSet);
  return (member, score, total = 0) => {
    sortedSet().reserve(total);
    check(!Number.isNaN(score), "a score is not a number");
    check(sortedSet().set(member, score) === undefined, "duplicate sorted set member");
  };
}

function elements(builder: Builder): Reader {
  return pairs(builder, () => {});
}

function pairs<Value>(builder: Builder<Value>, readValue: (input: RdbInput) => Value): Reader {
  return (input, target) => {
    const add = builder(input, target);
    return input.repeat((total) => add(input.string(), readValue(input), total));
  };
}

function packedElements(builder: Builder, unpack: Unpack): Reader {
  return (input, target) => {
    const add = builder(input, target);
    return input.once(() => unpack(input.string(), (element) => add(spell(element))));
  };
}

function packedPairs<Value>(
  builder: Builder<Value>,
  unpack: Unpack,
  toValue: (element: Element) => Value,
): Reader {
  return (input, target) =>
    input.once(() => {
      const add = builder(input, target);
      let name: Slice | undefined;
      unpack(input.string(), (element) => {
        if (name === undefined) {
          const { bytes, start, end } = spell(element, spelledName);
          name = new Slice(bytes, start, end);
        } else {
          add(name, toValue(element));
          name = undefined;
        }
      });
      check(name === undefined, "a packed member has no value");
    });
}

function listNodes(readKind: (input: RdbInput) => Unpack): Reader {
  return (input, target) => {
    const add = toList(input, target);
    const visit = (element: Element): void => add(spell(element));
    return input.repeat(() => readKind(input)(input.string(), visit));
  };
}

function readNodeKind(input: RdbInput): Unpack {
  const kind = input.count();
  if (kind === ListNode.plain) return (element, visit) => visit(element);
  check(kind === ListNode.packed, "unknown kind of list node");
  return unpackListpack;
}

function spell(element: Element, into = spelledValue): Slice {
  return typeof element === "object" ? element : new Slice(into, 0, writeDecimal(element, into, 0));
}

function scoreOf(element: Element): number {
  return typeof element === "object" ? (parseDouble(element) ?? NaN) : Number(element);
}
