import { CommandError } from "../protocol/errors.ts";
import { splitShebang } from "./flags.ts";
import { BAD_NAME, type Callbacks, type FunctionEngine, NAME_PATTERN } from "./function-engine.ts";
import type { Registration } from "./registration.ts";
import type { Runnable } from "./script-cache.ts";

export type LibraryFunction = Registration & Runnable;

/** The functions that one source registers. */
export class Library {
  readonly name: string;
  readonly source: string;
  functions: readonly LibraryFunction[] = [];
  readonly #code: string;
  readonly #currentEngine: () => FunctionEngine;
  #engine: FunctionEngine | undefined;
  #callbacks: Callbacks = new Map();

  /** Reads only the first line. */
  constructor(source: string, currentEngine: () => FunctionEngine) {
    if (!source.startsWith("#!")) throw new CommandError("ERR Missing library metadata");
    const { words, code } = splitShebang(source);
    if (words === undefined) throw new CommandError("ERR Invalid library metadata");
    this.name = nameIn(words.slice(1));
    const engine = words[0].slice("#!".length);
    if (engine.toLowerCase() !== "lua") throw new CommandError(`ERR Engine '${engine}' not found`);
    this.source = source;
    this.#code = code;
    this.#currentEngine = currentEngine;
  }

  load(timeoutMs: number): void {
    this.#runCode(timeoutMs);
    if (this.#callbacks.size === 0) throw new CommandError("ERR No functions registered");
    this.functions = [...this.#callbacks].map(([key, { name, description, flags }]) => ({
      name,
      description,
      flags,
      run: (args, keyCount, context) => {
        // Killing a function costs the interpreter, and each library is loaded again when needed.
        if (this.#engine !== this.#currentEngine()) this.#runCode(Infinity);
        const { callback } = this.#callbacks.get(key)!;
        return this.#engine!.interpreter.run(callback, args, keyCount, "parameters", context);
      },
    }));
  }

  release(): void {
    this.#engine?.release(this.#callbacks);
    this.forgetEngine();
  }

  forgetEngine(): void {
    this.#engine = undefined;
  }

  #runCode(timeoutMs: number): void {
    const engine = this.#currentEngine();
    this.#callbacks = engine.load(this.#code, timeoutMs);
    this.#engine = engine;
  }
}

function nameIn(options: readonly string[]): string {
  let name: string | undefined;
  for (const option of options) {
    if (!/^name=/i.test(option))
      throw new CommandError(`ERR Invalid metadata value given: ${option}`);
    if (name !== undefined) {
      throw new CommandError("ERR Invalid metadata value, name argument was given multiple times");
    }
    name = option.slice("name=".length);
  }
  if (name === undefined) throw new CommandError("ERR Library name was not given");
  if (!NAME_PATTERN.test(name)) throw new CommandError(`ERR ${BAD_NAME}`);
  return name;
}
