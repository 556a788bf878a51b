import {
  type CApi,
  Frame,
  GC_COUNT,
  LINE_EVENT,
  MASK_COUNT,
  MASK_LINE,
  type Pointer,
} from "./c-api.ts";
import { createGlue, createWrapper } from "./glue.ts";
import { Stack } from "./stack.ts";

/** A `lua_CFunction`: it finds its arguments on the stack, and returns how many results it pushed. */
export type HostFunction = (stack: Stack) => number;

/** Is asked, every few thousand instructions, whether the code that runs may go on. */
export interface Supervisor {
  /** A throw from here passes every `pcall`, and leaves the machine unfit for further use. */
  mustPause(stack: Stack, isNewLine: boolean): boolean;
  pause(): Promise<void>;
}

export interface MachineOptions {
  readonly module: WebAssembly.Module;
  /** Past this, Lua reports that there is not enough memory. */
  readonly memoryLimitBytes: number;
}

const INSTRUCTIONS_PER_CHECK = 10_000;

const PAGE_BYTES = 64 * 1024;
const SCRATCH_BYTES = 64 * 1024;
/** Enough for the 200 nested C calls that Lua allows, each with a string buffer. */
const C_STACK_BYTES = 1024 * 1024;
/** The binary treats addresses as signed. */
const MAX_MEMORY_BYTES = 2 ** 31 - PAGE_BYTES;

/**
 * One Lua state in its own WebAssembly instance. None of its system calls is connected, so whatever
 * a script does to the interpreter, it reaches only this memory and the functions that we register.
 */
export class Machine {
  readonly api: CApi;
  readonly main: Stack;
  /** Views of the memory. They are replaced when it grows, which any allocation can cause. */
  bytes: Buffer;
  words: Int32Array;
  /** For arguments and results that pass by address. */
  readonly scratch: Pointer;
  supervisor: Supervisor | undefined;
  readonly memoryLimitBytes: number;
  readonly #pause = new WebAssembly.Suspending(() => this.supervisor!.pause());
  readonly #wrap = createWrapper(this.#pause);
  readonly #start: (args: number, handler: number) => Promise<void>;
  readonly #hook: number;
  #status: number | undefined;

  constructor({ module, memoryLimitBytes }: MachineOptions) {
    const functions = new WebAssembly.Table({ element: "anyfunc", initial: 0 });
    const glue = createGlue({
      functions,
      saveStack: () => this.api.stackSave(),
      recover: (top) => {
        this.api.stackRestore(top);
        this.api.setThrew(1, 0);
      },
      mustPause: (state, frame) => {
        const isNewLine = this.words[(frame + Frame.event) >> 2] === LINE_EVENT;
        return Number(this.supervisor?.mustPause(this.#stackOf(state), isNewLine) ?? false);
      },
      pause: this.#pause,
      finished: (status) => (this.#status = status),
    });
    const api = (this.api = instantiate(module, {
      invoke_vii: glue.invoke_vii,
      _emscripten_throw_longjmp: glue._emscripten_throw_longjmp,
      emscripten_resize_heap: (bytes: number) => this.#grow(bytes >>> 0),
      emscripten_memcpy_js: (to: Pointer, from: Pointer, count: number) =>
        this.bytes.copyWithin(to, from, from + count),
      environ_sizes_get: () => 0,
      environ_get: () => 0,
    }));
    this.memoryLimitBytes = Math.min(memoryLimitBytes, MAX_MEMORY_BYTES);
    this.bytes = Buffer.from(api.memory.buffer);
    this.words = new Int32Array(api.memory.buffer);

    const table = api.__indirect_function_table;
    for (let index = 0; index < table.length; index++) functions.grow(1, table.get(index));
    const pcall = functions.grow(1, api.lua_pcall);
    api.emscripten_stack_init();
    api.__wasm_call_ctors();
    api.stackRestore((api.malloc(C_STACK_BYTES) + C_STACK_BYTES) & ~15);
    this.scratch = api.malloc(SCRATCH_BYTES);
    const state = api.luaL_newstate();
    this.main = new Stack(this, state);
    this.#hook = table.grow(1, glue.hook);
    this.traceLines(false);
    const run = WebAssembly.promising(glue.run);
    this.#start = (args, handler) => run(pcall, state, args, handler);
  }

  get usedBytes(): number {
    return this.api.lua_gc(this.main.state, GC_COUNT, 0) * 1024;
  }

  /**
   * Calls the function below `args` values on the main stack, leaving its one result or its error,
   * and tells whether it succeeded. It answers with a promise only if the call paused or broke.
   */
  call(args: number, handler: number): boolean | Promise<boolean> {
    this.#status = undefined;
    const ended = this.#start(args, handler);
    return this.#status === undefined ? ended.then(() => this.#status === 0) : this.#status === 0;
  }

  /** Has the supervisor asked before each line too. */
  traceLines(isOn: boolean): void {
    const mask = isOn ? MASK_COUNT | MASK_LINE : MASK_COUNT;
    this.api.lua_sethook(this.main.state, this.#hook, mask, INSTRUCTIONS_PER_CHECK);
  }

  /** Makes the address of a C function. It must not call Lua code, which could then not pause. */
  register(code: HostFunction): number {
    const wrapped = this.#wrap((state) => code(this.#stackOf(state)));
    return this.api.__indirect_function_table.grow(1, wrapped);
  }

  /** The C function at an address, for one of ours to pass its call on to. */
  functionAt(address: number): HostFunction {
    const code = this.api.__indirect_function_table.get(address) as (state: Pointer) => number;
    return (stack) => code(stack.state);
  }

  /** Room for so many bytes, to be given back with `returnRoom`. Zero if there is none. */
  borrowRoom(length: number): Pointer {
    return length <= SCRATCH_BYTES ? this.scratch : this.api.malloc(length);
  }

  returnRoom(room: Pointer): void {
    if (room !== this.scratch) this.api.free(room);
  }

  #stackOf(state: Pointer): Stack {
    return state === this.main.state ? this.main : new Stack(this, state);
  }

  #grow(neededBytes: number): boolean {
    if (neededBytes > this.memoryLimitBytes) return false;
    const wantedBytes = Math.min(neededBytes * 1.25, this.memoryLimitBytes);
    const { memory } = this.api;
    memory.grow(Math.ceil((wantedBytes - this.bytes.length) / PAGE_BYTES));
    this.bytes = Buffer.from(memory.buffer);
    this.words = new Int32Array(memory.buffer);
    return true;
  }
}

function instantiate(module: WebAssembly.Module, provided: Record<string, unknown>): CApi {
  const imports: Record<string, Record<string, unknown>> = {};
  for (const { module: from, name } of WebAssembly.Module.imports(module)) {
    const refuse = (): never => {
      // Lua exits when it cannot allocate outside a protected call, after trying to print why.
      throw new Error(/exit|fd_write/.test(name) ? "not enough memory" : `Lua called ${name}`);
    };
    (imports[from] ??= {})[name] = provided[name] ?? refuse;
  }
  return new WebAssembly.Instance(module, imports).exports as unknown as CApi;
}
