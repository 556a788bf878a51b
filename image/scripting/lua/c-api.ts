/** An address in the machine's memory. */
export type Pointer = number;

export const REGISTRY = -10000;
export const GLOBALS = -10002;
export const LINE_EVENT = 2;
export const MASK_LINE = 4;
export const MASK_COUNT = 8;
export const GC_COUNT = 3;

export const Type = {
  none: -1,
  nil: 0,
  boolean: 1,
  lightUserdata: 2,
  number: 3,
  string: 4,
  table: 5,
  function: 6,
} as const;

/** The layout of `lua_Debug` on wasm32. */
export const Frame = { event: 0, name: 4, source: 16, line: 20, bytes: 100 } as const;

/** The part of Lua's C API that we use, as chapters 3 and 4 of its manual describe it. */
export interface CApi {
  readonly memory: WebAssembly.Memory;
  readonly __indirect_function_table: WebAssembly.Table;
  __wasm_call_ctors(): void;
  emscripten_stack_init(): void;
  stackSave(): Pointer;
  stackRestore(top: Pointer): void;
  setThrew(threw: number, value: number): void;
  malloc(bytes: number): Pointer;
  free(block: Pointer): void;

  luaL_newstate(): Pointer;
  luaopen_base(state: Pointer): number;
  luaopen_table(state: Pointer): number;
  luaopen_string(state: Pointer): number;
  luaopen_math(state: Pointer): number;
  luaL_loadbuffer(state: Pointer, text: Pointer, length: number, name: Pointer): number;
  lua_pcall(state: Pointer, args: number, results: number, handler: number): number;
  lua_call(state: Pointer, args: number, results: number): void;
  lua_error(state: Pointer): never;
  lua_gc(state: Pointer, what: number, data: number): number;
  lua_sethook(state: Pointer, hook: number, mask: number, count: number): number;
  lua_getstack(state: Pointer, level: number, frame: Pointer): number;
  lua_getinfo(state: Pointer, what: Pointer, frame: Pointer): number;
  lua_getlocal(state: Pointer, frame: Pointer, position: number): Pointer;
  lua_newthread(state: Pointer): Pointer;
  luaL_where(state: Pointer, level: number): void;

  lua_checkstack(state: Pointer, extra: number): number;
  lua_gettop(state: Pointer): number;
  lua_settop(state: Pointer, index: number): void;
  lua_pushvalue(state: Pointer, index: number): void;
  lua_replace(state: Pointer, index: number): void;
  lua_insert(state: Pointer, index: number): void;
  lua_concat(state: Pointer, count: number): void;

  lua_type(state: Pointer, index: number): number;
  lua_typename(state: Pointer, type: number): Pointer;
  lua_isnumber(state: Pointer, index: number): number;
  lua_tonumber(state: Pointer, index: number): number;
  lua_toboolean(state: Pointer, index: number): number;
  lua_tolstring(state: Pointer, index: number, length: Pointer): Pointer;
  lua_tocfunction(state: Pointer, index: number): number;
  lua_topointer(state: Pointer, index: number): Pointer;
  luaL_checknumber(state: Pointer, index: number): number;
  luaL_checklstring(state: Pointer, index: number, length: Pointer): Pointer;
  luaL_argerror(state: Pointer, index: number, message: Pointer): never;

  lua_pushnil(state: Pointer): void;
  lua_pushnumber(state: Pointer, value: number): void;
  lua_pushboolean(state: Pointer, value: number): void;
  lua_pushlstring(state: Pointer, text: Pointer, length: number): void;
  lua_pushlightuserdata(state: Pointer, value: Pointer): void;
  lua_pushcclosure(state: Pointer, code: number, upvalues: number): void;

  lua_createtable(state: Pointer, items: number, fields: number): void;
  lua_rawget(state: Pointer, index: number): void;
  lua_rawset(state: Pointer, index: number): void;
  lua_rawgeti(state: Pointer, index: number, key: number): void;
  lua_rawseti(state: Pointer, index: number, key: number): void;
  lua_next(state: Pointer, index: number): number;
  lua_getmetatable(state: Pointer, index: number): number;
  lua_setmetatable(state: Pointer, index: number): number;
  luaL_ref(state: Pointer, index: number): number;
  luaL_unref(state: Pointer, index: number, reference: number): void;
}
