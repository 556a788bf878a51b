import { copyBytes, Slice } from "../../protocol/slice.ts";
import { type CApi, type Pointer, REGISTRY, Type } from "./c-api.ts";
import type { HostFunction, Machine } from "./machine.ts";

const NATIVE_WRITE_BYTES = 32;

/** What a library's table is made from. */
export type Members = Readonly<Record<string, HostFunction | string | number>>;

/**
 * The stack of one Lua thread. Indexes count from 1 at the bottom, or from -1 at the top. Tables
 * are read and written raw, so no script's code runs beneath ours.
 */
export class Stack {
  readonly machine: Machine;
  readonly api: CApi;
  readonly state: Pointer;

  constructor(machine: Machine, state: Pointer) {
    this.machine = machine;
    this.api = machine.api;
    this.state = state;
  }

  get size(): number {
    return this.api.lua_gettop(this.state);
  }

  set size(size: number) {
    this.api.lua_settop(this.state, size);
  }

  pop(count = 1): void {
    this.api.lua_settop(this.state, -count - 1);
  }

  /** Moves the top value to another place, over what stood there. */
  replace(index: number): void {
    this.api.lua_replace(this.state, index);
  }

  hasRoomFor(values: number): boolean {
    return this.api.lua_checkstack(this.state, values) !== 0;
  }

  type(index: number): number {
    return this.api.lua_type(this.state, index);
  }

  typeName(index: number): string {
    return this.textAt(this.api.lua_typename(this.state, this.type(index)));
  }

  /** Also true of a string that reads as a number. */
  isNumber(index: number): boolean {
    return this.api.lua_isnumber(this.state, index) !== 0;
  }

  /** Also true of a number. */
  isText(index: number): boolean {
    const type = this.type(index);
    return type === Type.string || type === Type.number;
  }

  number(index: number): number {
    return this.api.lua_tonumber(this.state, index);
  }

  boolean(index: number): boolean {
    return this.api.lua_toboolean(this.state, index) !== 0;
  }

  address(index: number): Pointer {
    return this.api.lua_topointer(this.state, index);
  }

  /** Valid until Lua next allocates. A number is turned into a string where it stands. */
  slice(index: number): Slice {
    const { machine } = this;
    const start = this.api.lua_tolstring(this.state, index, machine.scratch);
    return new Slice(machine.bytes, start, start + machine.words[machine.scratch >> 2]);
  }

  text(index: number): string {
    return this.slice(index).text();
  }

  /** The `require` methods raise Lua's usual error for a bad argument. */
  requireNumber(index: number): number {
    return this.api.luaL_checknumber(this.state, index);
  }

  requireText(index: number): string {
    this.api.luaL_checklstring(this.state, index, 0);
    return this.text(index);
  }

  requireBytes(index: number): Buffer {
    this.api.luaL_checklstring(this.state, index, 0);
    return this.slice(index).copy().bytes;
  }

  optionalInteger(index: number, fallback: number): number {
    return this.type(index) <= Type.nil ? fallback : Math.trunc(this.requireNumber(index));
  }

  /** Keeps what we build for a script, outside Lua's memory, within the same limit. */
  requireMemory(bytes: number): void {
    if (bytes > this.machine.memoryLimitBytes) this.fail("not enough memory");
  }

  pushNil(): void {
    this.api.lua_pushnil(this.state);
  }

  pushNumber(value: number): void {
    this.api.lua_pushnumber(this.state, value);
  }

  pushBoolean(value: boolean): void {
    this.api.lua_pushboolean(this.state, value ? 1 : 0);
  }

  pushCopy(index: number): void {
    this.api.lua_pushvalue(this.state, index);
  }

  pushBytes(bytes: Buffer, start = 0, end = bytes.length): void {
    const room = this.#borrowRoom(end - start);
    copyBytes(bytes, start, end, this.machine.bytes, room);
    this.#pushFromRoom(room, end - start);
  }

  pushText(text: string): void {
    const room = this.#borrowRoom(text.length);
    const { bytes } = this.machine;
    if (text.length > NATIVE_WRITE_BYTES) bytes.write(text, room, "latin1");
    else for (let at = 0; at < text.length; at++) bytes[room + at] = text.charCodeAt(at);
    this.#pushFromRoom(room, text.length);
  }

  pushTable(items = 0): void {
    this.api.lua_createtable(this.state, items, 0);
  }

  pushFunction(code: HostFunction): void {
    this.api.lua_pushcclosure(this.state, this.machine.register(code), 0);
  }

  /** Adds to the table on top. */
  setMembers(members: Members): void {
    for (const [name, member] of Object.entries(members)) {
      if (typeof member === "function") this.pushFunction(member);
      else if (typeof member === "string") this.pushText(member);
      else this.pushNumber(member);
      this.setField(-2, name);
    }
  }

  /** Pushes a table's field, and returns its type. */
  pushField(table: number, name: string): number {
    this.pushText(name);
    this.api.lua_rawget(this.state, afterPush(table));
    return this.type(-1);
  }

  pushItem(table: number, position: number): number {
    this.api.lua_rawgeti(this.state, table, position);
    return this.type(-1);
  }

  /** Pops a key and pushes the next key and its value; at the end, pushes nothing. */
  pushNextPair(table: number): boolean {
    return this.api.lua_next(this.state, table) !== 0;
  }

  /** The `set` methods pop the value. */
  setField(table: number, name: string): void {
    this.pushText(name);
    this.api.lua_insert(this.state, -2);
    this.api.lua_rawset(this.state, afterPush(table));
  }

  setItem(table: number, position: number): void {
    this.api.lua_rawseti(this.state, table, position);
  }

  /** Pops a key too, from below the value. */
  setPair(table: number): void {
    this.api.lua_rawset(this.state, table);
  }

  /** Pops a value, and keeps it alive under the number returned. */
  keep(): number {
    return this.api.luaL_ref(this.state, REGISTRY);
  }

  pushKept(reference: number): void {
    this.api.lua_rawgeti(this.state, REGISTRY, reference);
  }

  release(reference: number): void {
    this.api.luaL_unref(this.state, REGISTRY, reference);
  }

  /** Pushes the compiled function, or returns the syntax error. */
  compile(source: string, name: string): string | undefined {
    // Lua trusts bytecode, so only source may reach it.
    if (source.startsWith("\x1b")) return "attempt to load a binary chunk";
    this.pushText(source);
    this.pushText(name);
    const [text, label] = [this.slice(-2).start, this.slice(-1).start];
    const failed = this.api.luaL_loadbuffer(this.state, text, source.length, label) !== 0;
    const error = failed ? this.text(-1) : undefined;
    this.replace(-3);
    this.pop(failed ? 2 : 1);
    return error;
  }

  /** Raises the value on top as an error. */
  raise(): never {
    return this.api.lua_error(this.state);
  }

  /** Raises a message that starts with the caller's position. */
  fail(message: string): never {
    this.api.luaL_where(this.state, 1);
    this.pushText(message);
    this.api.lua_concat(this.state, 2);
    return this.raise();
  }

  failArgument(index: number, message: string): never {
    this.pushText(message);
    return this.api.luaL_argerror(this.state, index, this.slice(-1).start);
  }

  /** A C string. */
  textAt(start: Pointer): string {
    const { bytes } = this.machine;
    return bytes.toString("latin1", start, bytes.indexOf(0, start));
  }

  #borrowRoom(length: number): Pointer {
    return this.machine.borrowRoom(length) || this.fail("not enough memory");
  }

  #pushFromRoom(room: Pointer, length: number): void {
    try {
      this.api.lua_pushlstring(this.state, room, length);
    } finally {
      this.machine.returnRoom(room);
    }
  }
}

/** An index that counts from the top is one further from it after a push. */
function afterPush(index: number): number {
  return index < 0 && index > REGISTRY ? index - 1 : index;
}
