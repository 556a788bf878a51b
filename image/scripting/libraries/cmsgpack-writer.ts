import type { ByteWriter } from "../../protocol/byte-writer.ts";
import { Type } from "../lua/c-api.ts";
import type { Stack } from "../lua/stack.ts";
import { shapeOf } from "./table-shape.ts";

/** A table this deep is packed as nil, which is what ends a cycle. */
const MAX_DEPTH = 16;
const NIL = 0xc0;

/** Appends the value at an absolute index in its shortest form. */
export function packValue(stack: Stack, index: number, out: ByteWriter, depth: number): void {
  const type = stack.type(index);
  if (type === Type.boolean) return out.appendByte(stack.boolean(index) ? 0xc3 : 0xc2);
  if (type === Type.number) return packNumber(stack.number(index), out);
  if (type === Type.table && depth < MAX_DEPTH) return packTable(stack, index, out, depth + 1);
  if (type !== Type.string) return out.appendByte(NIL);
  const text = stack.slice(index);
  if (text.length < 32) out.appendByte(0xa0 | text.length);
  else if (text.length < 2 ** 8) packInteger(0xd9, 1, text.length, out);
  else packCount(0xda, text.length, out);
  out.appendSlice(text);
}

function packTable(stack: Stack, table: number, out: ByteWriter, depth: number): void {
  if (!stack.hasRoomFor(3)) stack.fail("stack overflow (in cmsgpack.pack)");
  stack.requireMemory(out.length);
  const { count, highest } = shapeOf(stack, table);
  const isArray = highest === count;
  if (count < 16) out.appendByte((isArray ? 0x90 : 0x80) | count);
  else packCount(isArray ? 0xdc : 0xde, count, out);
  const top = stack.size;
  if (isArray) {
    for (let position = 1; position <= count; position++, stack.pop()) {
      stack.pushItem(table, position);
      packValue(stack, top + 1, out, depth);
    }
    return;
  }
  for (stack.pushNil(); stack.pushNextPair(table); stack.pop()) {
    packValue(stack, top + 1, out, depth);
    packValue(stack, top + 2, out, depth);
  }
}

function packNumber(value: number, out: ByteWriter): void {
  if (!Number.isInteger(value) || value >= 2 ** 63 || value < -(2 ** 63)) {
    const isSingle = Math.fround(value) === value;
    out.appendByte(isSingle ? 0xca : 0xcb);
    out.reserve(8);
    out.length = out.bytes[isSingle ? "writeFloatBE" : "writeDoubleBE"](value, out.length);
  } else if (value >= -32 && value < 128) {
    out.appendByte(value & 0xff);
  } else {
    const fits = (bytes: number): boolean =>
      value < 0 ? value >= -(2 ** (bytes * 8 - 1)) : value < 2 ** (bytes * 8);
    const power = [1, 2, 4, 8].findIndex(fits);
    packInteger((value < 0 ? 0xd0 : 0xcc) + power, 2 ** power, value, out);
  }
}

/** The marker after the one for a 16-bit count is always the one for a 32-bit count. */
function packCount(marker: number, count: number, out: ByteWriter): void {
  if (count < 2 ** 16) packInteger(marker, 2, count, out);
  else packInteger(marker + 1, 4, count, out);
}

function packInteger(marker: number, bytes: number, value: number, out: ByteWriter): void {
  out.appendByte(marker);
  for (let place = bytes - 1; place >= 0; place--) {
    out.appendByte(Math.floor(value / 256 ** place) & 0xff);
  }
}
