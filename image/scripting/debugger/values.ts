import { formatDouble } from "../../protocol/floats.ts";
import { quoteWord } from "../../protocol/words.ts";
import { shapeOf } from "../libraries/table-shape.ts";
import { Type } from "../lua/c-api.ts";
import type { Stack } from "../lua/stack.ts";

const MAX_DEPTH = 10;
const MAX_TABLES = 10_000;

/** A value, at an absolute index, as the debugger shows it. */
export function showValue(stack: Stack, index: number): string {
  let tables = 0;
  const show = (at: number, depth: number): string => {
    const type = stack.type(at);
    if (type === Type.string) return quoteWord(stack.text(at));
    if (type === Type.number) return formatDouble(stack.number(at), 6);
    if (type === Type.boolean) return String(stack.boolean(at));
    if (type === Type.nil) return "nil";
    if (type !== Type.table) return `"${stack.typeName(at)}@0x${stack.address(at).toString(16)}"`;
    if (depth >= MAX_DEPTH || ++tables > MAX_TABLES || !stack.hasRoomFor(3)) {
      return "<max recursion level reached! Nested table?>";
    }
    const { count, highest } = shapeOf(stack, at);
    const key = stack.size + 1;
    const items: string[] = [];
    for (stack.pushNil(); stack.pushNextPair(at); stack.pop()) {
      const value = show(key + 1, depth + 1);
      items.push(highest === count ? value : `[${show(key, depth + 1)}]=${value}`);
    }
    return `{${items.join("; ")}}`;
  };
  return show(index, 0);
}

/** One reply in RESP, likewise. */
export function showReply(bytes: Buffer): string {
  let at = 0;
  const list = (count: number, item: () => string): string =>
    Array.from({ length: count }, item).join(",");
  const next = (): string => {
    const line = bytes.toString("latin1", at, bytes.indexOf("\r", at));
    const [type, rest] = [line[0], line.slice(1)];
    const count = Number(rest);
    at += line.length + 2;
    if (type === ":" || type === "(") return rest;
    if (type === "_") return "(null)";
    if (type === "#") return rest === "t" ? "#true" : "#false";
    if (type === ",") return `(double) ${rest}`;
    if (type === "+" || type === "-") return quoteWord(line);
    if (count < 0) return "NULL";
    if (type === "*") return `[${list(count, next)}]`;
    if (type === "~") return `~(${list(count, next)})`;
    if (type === "%" || type === "|") return `{${list(count, () => `${next()} => ${next()}`)}}`;
    return quoteWord(bytes.toString("latin1", at, (at += count + 2) - 2));
  };
  return next();
}
