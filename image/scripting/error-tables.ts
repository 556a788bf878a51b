import { Type } from "./lua/c-api.ts";
import type { Stack } from "./lua/stack.ts";

// To a script, an error reply is a table whose `err` field starts with the error's code.

const REPEAT_FIELD = "ignore_error_stats_update";

export interface ScriptError {
  readonly message: string;
  /** A command gave it, and so it is in the statistics already. */
  readonly isRepeat: boolean;
}

export function pushError(stack: Stack, message: string, isRepeat = false): void {
  stack.pushTable();
  stack.pushText(message);
  stack.setField(-2, "err");
  if (!isRepeat) return;
  stack.pushBoolean(true);
  stack.setField(-2, REPEAT_FIELD);
}

export function raiseError(stack: Stack, message: string): never {
  pushError(stack, `ERR ${message}`);
  return stack.raise();
}

/** The error that the table on top stands for, if any. */
export function errorInTable(stack: Stack): ScriptError | undefined {
  const message = stack.pushField(-1, "err") === Type.string ? stack.text(-1) : undefined;
  stack.pop();
  if (message === undefined) return undefined;
  stack.pushField(-1, REPEAT_FIELD);
  const isRepeat = stack.boolean(-1);
  stack.pop();
  return { message, isRepeat };
}

/** What to report for a value, on top, that a script raised. */
export function raisedError(stack: Stack): ScriptError {
  const type = stack.type(-1);
  const known = type === Type.table ? errorInTable(stack) : undefined;
  if (known !== undefined) return known;
  let text = type === Type.table ? "unknown error" : stack.typeName(-1);
  if (type === Type.boolean) text = String(stack.boolean(-1));
  return { message: `ERR ${stack.isText(-1) ? stack.text(-1) : text}`, isRepeat: false };
}
