/**
 * WebAssembly can be suspended only while no JavaScript frame is on its stack. Emscripten builds
 * `setjmp`, and so every `pcall`, on a JavaScript trampoline. This module replaces that trampoline,
 * and adds the hook that suspends and an entry point that reports its result without a promise.
 */
export interface GlueImports {
  /** A copy of Lua's function table, which does not exist until the glue does. */
  readonly functions: WebAssembly.Table;
  saveStack(): number;
  /** A `longjmp` has arrived. */
  recover(stack: number): void;
  mustPause(state: number, frame: number): number;
  readonly pause: WebAssembly.Suspending;
  finished(status: number): void;
}

export interface Glue {
  invoke_vii(code: number, first: number, second: number): void;
  _emscripten_throw_longjmp(): never;
  hook(state: number, frame: number): void;
  /** Calls `lua_pcall`, which stands in the table at `code`, and passes its status to `finished`. */
  run(code: number, state: number, args: number, handler: number): void;
}

const I32 = 0x7f;
const VOID = 0x40;
const FUNCTION_REFERENCE = 0x70;
const Section = { types: 1, imports: 2, functions: 3, exports: 7, code: 10, tags: 13 };
const Op = {
  loop: 0x03,
  if: 0x04,
  try: 0x06,
  catch: 0x07,
  throw: 0x08,
  end: 0x0b,
  branch: 0x0c,
  call: 0x10,
  callIndirect: 0x11,
  get: 0x20,
  set: 0x21,
  constant: 0x41,
  equals: 0x46,
};

/** Every parameter and result is an i32, so a signature is two counts. */
const SIGNATURES = ["0:0", "0:1", "1:0", "1:1", "2:0", "2:1", "3:0", "4:0", "4:1"] as const;
type Signature = (typeof SIGNATURES)[number];

const IMPORTS = {
  saveStack: "0:1",
  recover: "1:0",
  mustPause: "2:1",
  pause: "0:0",
  finished: "1:0",
} as const;
const LONGJMP_TAG = 0;

const signature = (name: Signature): number => SIGNATURES.indexOf(name);
const get = (...locals: number[]): number[] => locals.flatMap((local) => [Op.get, local]);
const call = (name: keyof typeof IMPORTS): number[] => [
  Op.call,
  Object.keys(IMPORTS).indexOf(name),
];
const callIndirect = (type: Signature): number[] => [Op.callIndirect, signature(type), 0];

const EXPORTS: Record<keyof Glue, [Signature, number[][]]> = {
  invoke_vii: [
    "3:0",
    [
      [...call("saveStack"), Op.set, 3],
      [Op.try, VOID, ...get(1, 2, 0), ...callIndirect("2:0")],
      [Op.catch, LONGJMP_TAG, ...get(3), ...call("recover"), Op.end],
    ],
  ],
  _emscripten_throw_longjmp: ["0:0", [[Op.throw, LONGJMP_TAG]]],
  hook: [
    "2:0",
    [
      [Op.loop, VOID, ...get(0, 1), ...call("mustPause")],
      [Op.if, VOID, ...call("pause"), Op.branch, 1, Op.end, Op.end],
    ],
  ],
  run: [
    "4:0",
    [[...get(1, 2), Op.constant, 1, ...get(3, 0), ...callIndirect("4:1"), ...call("finished")]],
  ],
};

export function createGlue(imports: GlueImports): Glue {
  const imported = Object.entries(IMPORTS);
  const exported = Object.entries(EXPORTS);
  const module = assemble(
    section(Section.imports, [
      [...name("js"), ...name("functions"), 1, FUNCTION_REFERENCE, 0, 0],
      ...imported.map(([field, type]) => importFunction(field, type)),
    ]),
    section(
      Section.functions,
      exported.map(([, [type]]) => [signature(type)]),
    ),
    section(Section.tags, [[0, signature("0:0")]]),
    section(
      Section.exports,
      exported.map(([field], index) => [...name(field), 0, imported.length + index]),
    ),
    section(
      Section.code,
      exported.map(([, [, lines]]) => functionBody(lines)),
    ),
  );
  return new WebAssembly.Instance(module, { js: { ...imports } }).exports as unknown as Glue;
}

/** A host function answers this to be called again, with the same stack, after a pause. */
export const AFTER_PAUSE = -2;

/** A table holds only WebAssembly functions. This makes them of our `lua_CFunction`s. */
export function createWrapper(
  pause: WebAssembly.Suspending,
): (code: (state: number) => number) => unknown {
  const [CODE, PAUSE, WRAPPER] = [0, 1, 2];
  const body = [
    [Op.loop, VOID, ...get(0), Op.call, CODE, Op.set, 1],
    [...get(1), Op.constant, AFTER_PAUSE & 0x7f, Op.equals],
    [Op.if, VOID, Op.call, PAUSE, Op.branch, 1, Op.end, Op.end],
    get(1),
  ];
  const module = assemble(
    section(Section.imports, [importFunction("code", "1:1"), importFunction("pause", "0:0")]),
    section(Section.functions, [[signature("1:1")]]),
    section(Section.exports, [[...name("wrapper"), 0, WRAPPER]]),
    section(Section.code, [functionBody(body)]),
  );
  return (code) => new WebAssembly.Instance(module, { js: { code, pause } }).exports.wrapper;
}

function importFunction(field: string, type: Signature): number[] {
  return [...name("js"), ...name(field), 0, signature(type)];
}

/** Each function has one local after its parameters. */
function functionBody(lines: number[][]): number[] {
  return sized([1, 1, I32, ...lines.flat(), Op.end]);
}

function assemble(...sections: number[][]): WebAssembly.Module {
  const integers = (count: string): number[] => sized(Array<number>(Number(count)).fill(I32));
  const types = SIGNATURES.map((counts) => [0x60, ...counts.split(":").flatMap(integers)]);
  const header = [0, ...Buffer.from("asm"), 1, 0, 0, 0];
  return new WebAssembly.Module(
    Uint8Array.from([...header, ...section(Section.types, types), ...sections.flat()]),
  );
}

function section(id: number, entries: number[][]): number[] {
  return [id, ...sized([entries.length, ...entries.flat()])];
}

function name(text: string): number[] {
  return sized([...Buffer.from(text)]);
}

/** Prefixes the length, as two bytes of LEB128. */
function sized(bytes: number[]): number[] {
  return [0x80 | (bytes.length & 0x7f), bytes.length >> 7, ...bytes];
}
