import { ByteWriter } from "../../protocol/byte-writer.ts";
import type { Members, Stack } from "../lua/stack.ts";
import { MessagePackReader } from "./cmsgpack-reader.ts";
import { packValue } from "./cmsgpack-writer.ts";

/** lua-cmsgpack: Lua values to and from MessagePack. */
export const cmsgpack: Members = {
  _NAME: "cmsgpack",
  _VERSION: "lua-cmsgpack 0.4.0",

  pack(stack) {
    const { size } = stack;
    if (size === 0) stack.failArgument(0, "MessagePack pack needs input.");
    const out = new ByteWriter();
    for (let index = 1; index <= size; index++) packValue(stack, index, out, 0);
    stack.pushBytes(out.view());
    return 1;
  },

  unpack: (stack) => unpack(stack, 0, 0),
  unpack_one: (stack) => unpack(stack, 1, stack.optionalInteger(2, 0)),
  unpack_limit: (stack) => unpack(stack, stack.requireNumber(2) | 0, stack.optionalInteger(3, 0)),
};

/** With a limit or an offset, the results start with the next offset, or -1 at the end. */
function unpack(stack: Stack, limit: number, offset: number): number {
  const data = stack.requireBytes(1);
  if (offset < 0 || limit < 0) {
    stack.fail(`Invalid request to unpack with offset of ${offset} and limit of ${data.length}.`);
  }
  if (offset > data.length) {
    stack.fail(`Start offset ${offset} greater than input length ${data.length}.`);
  }
  const isWhole = limit === 0 && offset === 0;
  const reader = new MessagePackReader(stack, data, offset);
  stack.size = 1;
  while (reader.at < data.length && (isWhole || stack.size <= limit)) reader.pushValue(0);
  if (isWhole) return stack.size - 1;
  stack.pushNumber(reader.at === data.length ? -1 : reader.at);
  stack.replace(1);
  return stack.size;
}
