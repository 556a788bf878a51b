import { bit } from "./libraries/bit.ts";
import { cmsgpack } from "./libraries/cmsgpack.ts";
import { pushCjson } from "./libraries/cjson.ts";
import { randomFunctions } from "./libraries/random.ts";
import { struct } from "./libraries/struct.ts";
import { withWideBases, withWideIntegers } from "./libraries/wide-integers.ts";
import { GLOBALS, Type } from "./lua/c-api.ts";
import type { HostFunction, Machine } from "./lua/machine.ts";
import type { Members, Stack } from "./lua/stack.ts";

const READ_ONLY = "Attempt to modify a readonly table";

/** `newproxy` goes too: hooks do not run in a finalizer, so one that loops could never be stopped. */
const WITHHELD = ["dofile", "loadfile", "print", "newproxy"];

export const PRELUDE_NAME = "=prelude";

/** What must be Lua, because it calls a script's code, which may then have to pause. */
const PRELUDE = `
local error, loadstring, pcall, rawget, type = error, loadstring, pcall, rawget, type

local function withMessage(succeeded, ...)
  if not succeeded and type((...)) == "table" and type(rawget((...), "err")) == "string" then
    return false, rawget((...), "err")
  end
  return succeeded, ...
end

function _G.pcall(...)
  return withMessage(pcall(...))
end

function _G.load(read, name)
  if type(read) ~= "function" then
    error("bad argument #1 to 'load' (function expected, got " .. type(read) .. ")", 2)
  end
  local source = ""
  while true do
    local succeeded, piece = pcall(read)
    if not succeeded then return nil, piece end
    if piece == nil or piece == "" then return loadstring(source, name or "=(load)") end
    source = source .. piece
  end
end`;

/**
 * Furnishes a machine with what scripts may use, and keeps one script from changing it for the next.
 * Every shared table is an empty façade that reads through to a table no script can reach.
 */
export class Sandbox {
  readonly #stack: Stack;
  /** From the address of each façade to a reference to its contents. */
  readonly #contents = new Map<number, number>();
  readonly #globals: number;
  readonly #refuseWrite: number;

  constructor(machine: Machine, redis: Members) {
    const stack = (this.#stack = machine.main);
    stack.pushFunction((caller) => caller.fail(READ_ONLY));
    this.#refuseWrite = stack.keep();
    this.#openLibraries(redis);
    this.#guardRawAccess();
    stack.compile(PRELUDE, PRELUDE_NAME);
    stack.api.lua_call(stack.state, 0, 0);
    this.#sealLibraries();
    stack.pushCopy(GLOBALS);
    this.#globals = this.#seal(true);
    stack.size = 0;
  }

  /** Pops a value into a global. */
  setGlobal(name: string): void {
    const stack = this.#stack;
    stack.pushKept(this.#globals);
    stack.api.lua_insert(stack.state, -2);
    stack.setField(-2, name);
    stack.pop();
  }

  /** Makes a set of globals that has only `redis`, with these members, for `withGlobals`. */
  createGlobals(redis: Members): number {
    const stack = this.#stack;
    stack.pushTable();
    stack.pushTable();
    stack.setMembers(redis);
    this.#seal(true);
    stack.setField(-2, "redis");
    const contents = this.#seal(true);
    stack.pop();
    return contents;
  }

  withGlobals<Result>(contents: number, work: () => Result): Result {
    this.#showAsGlobals(contents);
    const result = work();
    this.#showAsGlobals(this.#globals);
    return result;
  }

  #showAsGlobals(contents: number): void {
    const stack = this.#stack;
    stack.api.lua_getmetatable(stack.state, GLOBALS);
    stack.pushKept(contents);
    stack.setField(-2, "__index");
    stack.pop();
  }

  #openLibraries(redis: Members): void {
    const stack = this.#stack;
    const { api, state } = stack;
    for (const open of [api.luaopen_base, api.luaopen_table, api.luaopen_string]) open(state);
    api.luaopen_math(state);
    stack.setMembers(randomFunctions());
    for (const name of WITHHELD) {
      stack.pushNil();
      stack.setField(GLOBALS, name);
    }
    for (const [name, members] of Object.entries({ bit, cmsgpack, struct, redis })) {
      stack.pushTable();
      stack.setMembers(members);
      stack.setField(GLOBALS, name);
    }
    pushCjson(stack);
    stack.setField(GLOBALS, "cjson");
    this.#wrap("string", "format", withWideIntegers);
    this.#wrap("_G", "tonumber", withWideBases);
    stack.size = 0;
  }

  /** The functions that ignore metatables must neither fill a façade nor find it empty. */
  #guardRawAccess(): void {
    const refusing =
      (original: HostFunction): HostFunction =>
      (stack) => {
        if (!this.#contents.has(stack.address(1))) return original(stack);
        stack.pushText(READ_ONLY);
        return stack.raise();
      };
    const readingThrough =
      (original: HostFunction): HostFunction =>
      (stack) => {
        const contents = this.#contents.get(stack.address(1));
        if (contents !== undefined) {
          stack.pushKept(contents);
          stack.replace(1);
        }
        return original(stack);
      };
    this.#wrap("_G", "rawset", refusing);
    this.#wrap("_G", "setmetatable", refusing);
    this.#wrap("table", "insert", refusing);
    this.#wrap("_G", "rawget", readingThrough);
    this.#wrap("_G", "next", readingThrough);
    this.#wrap("_G", "loadstring", (original) => (stack) => {
      if (!stack.requireText(1).startsWith("\x1b")) return original(stack);
      stack.pushNil();
      stack.pushText("attempt to load a binary chunk");
      return 2;
    });
    // Thread 0 stands for the globals of every later script.
    this.#wrap("_G", "setfenv", (original) => (stack) => {
      return stack.isNumber(1) && Math.abs(stack.number(1)) < 1
        ? stack.fail(READ_ONLY)
        : original(stack);
    });
    this.#replacePairs();
  }

  /** Loops over ordinary tables keep Lua's own, faster, `next`. */
  #replacePairs(): void {
    const stack = this.#stack;
    const { api, state } = stack;
    stack.pushField(GLOBALS, "next");
    const guardedNext = stack.keep();
    stack.pushField(GLOBALS, "pairs");
    stack.pushTable();
    api.lua_call(state, 1, 1);
    const plainNext = stack.keep();
    stack.pushFunction((caller) => {
      if (caller.type(1) !== Type.table) {
        caller.failArgument(1, `table expected, got ${caller.typeName(1)}`);
      }
      caller.pushKept(this.#contents.has(caller.address(1)) ? guardedNext : plainNext);
      caller.pushCopy(1);
      caller.pushNil();
      return 3;
    });
    stack.setField(GLOBALS, "pairs");
  }

  #wrap(library: string, name: string, wrapper: (original: HostFunction) => HostFunction): void {
    const stack = this.#stack;
    stack.pushField(GLOBALS, library);
    stack.pushField(-1, name);
    const original = stack.machine.functionAt(stack.api.lua_tocfunction(stack.state, -1));
    stack.pushFunction(wrapper(original));
    stack.setField(-3, name);
    stack.pop(2);
  }

  #sealLibraries(): void {
    const stack = this.#stack;
    stack.pushNil();
    while (stack.pushNextPair(GLOBALS)) {
      const isLibrary = stack.type(-1) === Type.table && stack.text(-2) !== "_G";
      if (isLibrary) this.#seal(false);
      stack.pop();
    }
    stack.pushText("");
    stack.api.lua_getmetatable(stack.state, -1);
    stack.pushTable();
    stack.pushField(GLOBALS, "string");
    stack.setField(-2, "__index");
    this.#seal(false);
    stack.setField(-2, "__metatable");
    stack.pop(2);
  }

  /** Turns the table on top into a façade, and returns a reference to what it held. */
  #seal(isStrict: boolean): number {
    const stack = this.#stack;
    const facade = stack.size;
    const contents = this.#moveContents(facade, isStrict);
    this.#contents.set(stack.address(facade), contents);
    stack.pushTable();
    stack.pushKept(contents);
    stack.setField(-2, "__index");
    stack.pushKept(this.#refuseWrite);
    stack.setField(-2, "__newindex");
    // This is what `getmetatable` answers with.
    if (isStrict) {
      stack.pushTable();
      this.#seal(false);
    } else {
      stack.pushBoolean(false);
    }
    stack.setField(-2, "__metatable");
    stack.api.lua_setmetatable(stack.state, facade);
    return contents;
  }

  #moveContents(table: number, isStrict: boolean): number {
    const stack = this.#stack;
    stack.pushTable();
    for (stack.pushNil(); stack.pushNextPair(table); stack.pop()) {
      const name = stack.text(-2);
      stack.pushCopy(-1);
      stack.setField(table + 1, name);
      stack.pushNil();
      stack.setField(table, name);
    }
    if (isStrict) {
      stack.pushTable();
      stack.setMembers({ __index: refuseMissingGlobal });
      stack.api.lua_setmetatable(stack.state, -2);
    }
    return stack.keep();
  }
}

function refuseMissingGlobal(stack: Stack): number {
  const name = stack.isText(2) ? stack.text(2) : stack.typeName(2);
  return stack.fail(`Script attempted to access nonexistent global variable '${name}'`);
}
