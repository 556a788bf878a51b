import { raiseError } from "./error-tables.ts";
import { isScriptFlag, type ScriptFlag } from "./flags.ts";
import { Type } from "./lua/c-api.ts";
import type { Stack } from "./lua/stack.ts";

export interface Registration {
  readonly name: string;
  readonly description: string | undefined;
  readonly flags: ReadonlySet<ScriptFlag>;
}

const API = "redis.register_function";

/** Reads the arguments of `redis.register_function`, and leaves the callback on top. */
export function readRegistration(stack: Stack): Registration {
  if (stack.size === 1) return readNamed(stack);
  if (stack.size !== 2) raiseError(stack, `wrong number of arguments to ${API}`);
  if (!stack.isText(1)) raiseError(stack, `first argument to ${API} must be a string`);
  if (stack.type(2) !== Type.function) {
    raiseError(stack, `second argument to ${API} must be a function`);
  }
  return { name: stack.text(1), description: undefined, flags: new Set() };
}

function readNamed(stack: Stack): Registration {
  if (stack.type(1) !== Type.table) {
    raiseError(
      stack,
      `calling ${API} with a single argument is only applicable to Lua table (representing named arguments).`,
    );
  }
  const CALLBACK = 2;
  const texts: { function_name?: string; description?: string } = {};
  let flags = new Set<ScriptFlag>();
  stack.size = CALLBACK;
  for (stack.pushNil(); stack.pushNextPair(1); stack.pop()) {
    if (!stack.isText(-2)) raiseError(stack, `named argument key given to ${API} is not a string`);
    const key = stack.text(-2).toLowerCase();
    if (key === "function_name" || key === "description") {
      if (!stack.isText(-1)) raiseError(stack, `${key} argument given to ${API} must be a string`);
      texts[key] = stack.text(-1);
    } else if (key === "callback") {
      if (stack.type(-1) !== Type.function) {
        raiseError(stack, `callback argument given to ${API} must be a function`);
      }
      stack.pushCopy(-1);
      stack.replace(CALLBACK);
    } else if (key === "flags") {
      flags = readFlags(stack);
    } else {
      raiseError(stack, `unknown argument given to ${API}`);
    }
  }
  const name = texts.function_name ?? raiseError(stack, `${API} must get a function name argument`);
  if (stack.type(CALLBACK) === Type.nil) raiseError(stack, `${API} must get a callback argument`);
  return { name, description: texts.description, flags };
}

function readFlags(stack: Stack): Set<ScriptFlag> {
  if (stack.type(-1) !== Type.table) {
    raiseError(stack, `flags argument to ${API} must be a table representing function flags`);
  }
  const flags = new Set<ScriptFlag>();
  for (let position = 1; stack.pushItem(-1, position) !== Type.nil; position++, stack.pop()) {
    const flag = stack.isText(-1) ? stack.text(-1).toLowerCase() : "";
    flags.add(isScriptFlag(flag) ? flag : raiseError(stack, "unknown flag given"));
  }
  stack.pop();
  return flags;
}
