import { Frame } from "./c-api.ts";
import type { Stack } from "./stack.ts";

export interface Position {
  readonly source: string;
  readonly line: number;
  readonly functionName: string | undefined;
  readonly level: number;
}

/** The running Lua functions, from the innermost outwards. */
export function* positions(stack: Stack): Generator<Position, undefined> {
  const { api, machine, state } = stack;
  const frame = machine.scratch;
  const wanted = frame + Frame.bytes;
  const field = (offset: number): number => machine.words[(frame + offset) >> 2];
  for (let level = 0; api.lua_getstack(state, level, frame) !== 0; level++) {
    machine.bytes.write("nSl\0", wanted, "latin1");
    api.lua_getinfo(state, wanted, frame);
    if (field(Frame.line) < 0) continue;
    yield {
      source: stack.textAt(field(Frame.source)),
      line: field(Frame.line),
      functionName: field(Frame.name) === 0 ? undefined : stack.textAt(field(Frame.name)),
      level,
    };
  }
}

/** The names of a running function's variables. Each one's value is on top while it is yielded. */
export function* locals(stack: Stack, { level }: Position): Generator<string, undefined> {
  const { api, machine, state } = stack;
  for (let position = 1; ; position++) {
    api.lua_getstack(state, level, machine.scratch);
    const name = api.lua_getlocal(state, machine.scratch, position);
    if (name === 0) return;
    try {
      if (!stack.textAt(name).startsWith("(")) yield stack.textAt(name);
    } finally {
      stack.pop();
    }
  }
}
