import type { Reply } from "../protocol/reply.ts";
import { errorInTable } from "./error-tables.ts";
import { truncateToInt64 } from "./libraries/wide-integers.ts";
import { Type } from "./lua/c-api.ts";
import type { Stack } from "./lua/stack.ts";

const MAX_DEPTH = 1000;

/** Writes a script's result. */
export class LuaToReply {
  readonly #stack: Stack;
  readonly #reply: Reply;
  readonly #hasBooleans: boolean;
  readonly #endByte: number;
  /** Tables can hold themselves. Once a limit is met no other is entered, so the reply ends. */
  #hasMetLimit = false;

  /** `protocol` is the one that the script chose, which need not be the client's. */
  constructor(stack: Stack, reply: Reply, protocol: 2 | 3) {
    this.#stack = stack;
    this.#reply = reply;
    this.#hasBooleans = protocol === 3;
    this.#endByte = reply.length + stack.machine.memoryLimitBytes;
  }

  /** Pops the value. */
  write(depth = 0): void {
    const stack = this.#stack;
    const reply = this.#reply;
    const type = stack.type(-1);
    if (type === Type.string) reply.bulk(stack.slice(-1));
    else if (type === Type.number) reply.integer(toInteger(stack.number(-1)));
    else if (type === Type.table) this.#writeTable(depth + 1);
    else if (type !== Type.boolean) reply.null();
    else if (this.#hasBooleans) reply.boolean(stack.boolean(-1));
    else if (stack.boolean(-1)) reply.integer(1);
    else reply.null();
    stack.pop();
  }

  #writeTable(depth: number): void {
    const stack = this.#stack;
    const reply = this.#reply;
    this.#hasMetLimit ||=
      depth > MAX_DEPTH || reply.overflowed || reply.length > this.#endByte || !stack.hasRoomFor(6);
    if (this.#hasMetLimit) return reply.error("ERR reached lua stack limit");
    const table = stack.size;
    const { length, hasFields } = measure(stack, table);
    if (!hasFields || !this.#writeTagged(table, depth)) {
      reply.array(length);
      for (let position = 1; position <= length; position++) {
        stack.pushItem(table, position);
        this.write(depth);
      }
    }
    stack.size = table;
  }

  /** Tables with certain fields stand for the types that Lua lacks. False if this has none. */
  #writeTagged(table: number, depth: number): boolean {
    const stack = this.#stack;
    const reply = this.#reply;
    const has = (field: string, type: number): boolean => {
      stack.size = table;
      return stack.pushField(table, field) === type;
    };
    const error = errorInTable(stack);
    if (error !== undefined) reply.error(error.message, error.isRepeat);
    else if (has("ok", Type.string)) reply.status(stack.text(-1));
    else if (has("double", Type.number)) reply.double(stack.number(-1));
    else if (has("big_number", Type.string))
      reply.bigNumber(stack.text(-1).replace(/[\r\n]/g, " "));
    else if (has("verbatim_string", Type.table) && pushVerbatim(stack)) this.#writeVerbatim();
    else if (has("map", Type.table)) this.#writePairs("map", depth);
    else if (has("set", Type.table)) this.#writePairs("set", depth);
    else return false;
    return true;
  }

  #writeVerbatim(): void {
    this.#reply.verbatim(this.#stack.text(-1), this.#stack.text(-2).padEnd(3).slice(0, 3));
  }

  #writePairs(type: "map" | "set", depth: number): void {
    const stack = this.#stack;
    let count = 0;
    for (stack.pushNil(); stack.pushNextPair(-2); stack.pop()) count++;
    this.#reply[type](count);
    for (stack.pushNil(); stack.pushNextPair(-2);) {
      stack.pushCopy(-2);
      this.write(depth);
      if (type === "map") this.write(depth);
      else stack.pop();
    }
  }
}

/** The items before the first nil, and whether the table holds anything else. */
function measure(stack: Stack, table: number): { length: number; hasFields: boolean } {
  let length = 0;
  for (; stack.pushItem(table, length + 1) !== Type.nil; stack.pop()) length++;
  let count = 0;
  for (; count <= length && stack.pushNextPair(table); stack.pop()) count++;
  stack.size = table;
  return { length, hasFields: count > length };
}

function pushVerbatim(stack: Stack): boolean {
  return (
    stack.pushField(-1, "format") === Type.string && stack.pushField(-2, "string") === Type.string
  );
}

function toInteger(value: number): number | bigint {
  return Math.abs(value) < 2 ** 53 ? Math.trunc(value) + 0 : truncateToInt64(value);
}
