import { copyBytes, Slice } from "../../protocol/slice.ts";
import type { Region } from "../region.ts";

// A node is a region of list elements, followed by their count in 2 bytes. Each element has its
// length on both sides, so that it can be read from either: one byte, or LONG on the outside and 4
// bytes within. No bytes at all are an empty node too. Offsets count from the start of the region.

const COUNT_BYTES = 2;
const LONG = 255;
const LONG_FRAME_BYTES = 5;

export function countOf({ bytes, start, length }: Region): number {
  return length === 0 ? 0 : bytes[start + length - 2] | (bytes[start + length - 1] << 8);
}

/** The bytes that an element of this length takes. */
export function framedSize(length: number): number {
  return length + (length < LONG ? 2 : 2 * LONG_FRAME_BYTES);
}

/** Where an element starts, or for the count, where the last ends. It walks from the nearer end. */
export function offsetOf(node: Region, index: number): number {
  if (index === 0) return 0;
  const { bytes, start } = node;
  const count = countOf(node);
  let at = start;
  if (index <= count >> 1) {
    for (let step = 0; step < index; step++) at += framedSize(lengthAfter(bytes, at));
  } else {
    at += node.length - COUNT_BYTES;
    for (let step = count; step > index; step--) at -= framedSize(lengthBefore(bytes, at));
  }
  return at - start;
}

/** Visits up to `count` elements after an offset, or before it. False if `visit` stopped it. */
export function walk(
  { bytes, start }: Region,
  offset: number,
  count: number,
  backwards: boolean,
  visit: (element: Slice) => unknown,
): boolean {
  for (let at = start + offset; count > 0; count--) {
    if (backwards) at -= framedSize(lengthBefore(bytes, at));
    const element = elementAt(bytes, at);
    if (!backwards) at += framedSize(element.length);
    if (visit(element) === false) return false;
  }
  return true;
}

export function readElement(node: Region, index: number): Slice {
  return elementAt(node.bytes, node.start + offsetOf(node, index));
}

export function insertElement(node: Region, index: number, element: Slice): void {
  const { length } = element;
  const size = framedSize(length);
  const count = countOf(node);
  const offset = offsetOf(node, index);
  node.splice(offset, 0, node.length === 0 ? size + COUNT_BYTES : size);
  const { bytes } = node;
  const at = node.start + offset;
  bytes[at] = bytes[at + size - 1] = Math.min(length, LONG);
  if (length >= LONG) {
    bytes.writeInt32LE(length, at + 1);
    bytes.writeInt32LE(length, at + size - LONG_FRAME_BYTES);
  }
  element.copyTo(bytes, at + ((size - length) >> 1));
  setCount(node, count + 1);
}

export function removeElements(node: Region, index: number, count: number): void {
  const left = countOf(node) - count;
  const offset = offsetOf(node, index);
  node.splice(offset, offsetOf(node, index + count) - offset, 0);
  setCount(node, left);
}

/** Removes up to `limit` copies of an element, the first or the last. Returns how many. */
export function removeCopies(node: Region, element: Slice, limit: number, last: boolean): number {
  const count = countOf(node);
  const size = framedSize(element.length);
  let offset = last ? offsetOf(node, count) : 0;
  let removed = 0;
  for (let step = 0; step < count && removed < limit; step++) {
    if (last) offset -= framedSize(lengthBefore(node.bytes, node.start + offset));
    const found = elementAt(node.bytes, node.start + offset);
    if (found.equals(element)) {
      node.splice(offset, size, 0);
      removed++;
    } else if (!last) {
      offset += framedSize(found.length);
    }
  }
  if (removed > 0) setCount(node, count - removed);
  return removed;
}

/** Copies the elements from `index` on to an empty node. */
export function copyTail(node: Region, index: number, target: Region): void {
  const offset = offsetOf(node, index);
  target.splice(0, 0, node.length - offset);
  copyBytes(node.bytes, node.start + offset, node.start + node.length, target.bytes, target.start);
  setCount(target, countOf(node) - index);
}

function setCount({ bytes, start, length }: Region, count: number): void {
  bytes[start + length - 2] = count;
  bytes[start + length - 1] = count >> 8;
}

function elementAt(bytes: Buffer, at: number): Slice {
  const length = lengthAfter(bytes, at);
  const start = at + (length < LONG ? 1 : LONG_FRAME_BYTES);
  return new Slice(bytes, start, start + length);
}

function lengthAfter(bytes: Buffer, at: number): number {
  return bytes[at] < LONG ? bytes[at] : bytes.readInt32LE(at + 1);
}

function lengthBefore(bytes: Buffer, at: number): number {
  return bytes[at - 1] < LONG ? bytes[at - 1] : bytes.readInt32LE(at - LONG_FRAME_BYTES);
}
