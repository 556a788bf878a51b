import type { Clock } from "../host/host.ts";
import { CommandError } from "../protocol/errors.ts";
import { FunctionEngine } from "./function-engine.ts";
import type { InterpreterOptions } from "./interpreter.ts";
import { Library, type LibraryFunction } from "./function-library.ts";

/** What becomes of the libraries that are there already: all go, all stay, or namesakes go. */
export type RestorePolicy = "flush" | "append" | "replace";

/** The function libraries of a server. They are part of its data. */
export class Libraries {
  byteLength = 0;
  readonly #options: () => InterpreterOptions;
  readonly #clock: Clock;
  #byName = new Map<string, Library>();
  #functions = new Map<string, LibraryFunction>();
  #engine: FunctionEngine | undefined;

  constructor(options: () => InterpreterOptions, clock: Clock) {
    this.#options = options;
    this.#clock = clock;
  }

  get all(): Library[] {
    return [...this.#byName.values()];
  }

  get functionCount(): number {
    return this.#functions.size;
  }

  get interpreterBytes(): number {
    return this.#engine?.interpreter.usedBytes ?? 0;
  }

  sources(): string[] {
    return this.all.map((library) => library.source);
  }

  find(name: string): LibraryFunction | undefined {
    return this.#functions.get(name.toLowerCase());
  }

  /** Returns the library's name. */
  load(source: string, replaces: boolean, timeoutMs: number): string {
    const library = new Library(source, this.#currentEngine);
    if (!replaces && this.#byName.has(library.name)) {
      throw new CommandError(`ERR Library '${library.name}' already exists`);
    }
    this.#add([library], "replace", timeoutMs);
    return library.name;
  }

  /** If it throws, nothing has changed. */
  restore(sources: readonly string[], policy: RestorePolicy, timeoutMs = Infinity): void {
    const added = sources.map((source) => new Library(source, this.#currentEngine));
    this.#add(added, policy, timeoutMs);
  }

  delete(name: string): boolean {
    const kept = new Map(this.#byName);
    if (kept.delete(name)) this.#install(kept);
    return kept === this.#byName;
  }

  #add(added: readonly Library[], policy: RestorePolicy, timeoutMs: number): void {
    const next = new Map(policy === "flush" ? [] : this.#byName);
    try {
      for (const library of added) {
        if (policy !== "replace" && next.has(library.name)) {
          throw new CommandError(`ERR Library ${library.name} already exists`);
        }
        library.load(timeoutMs);
        next.delete(library.name);
        next.set(library.name, library);
      }
      this.#install(next);
    } catch (error) {
      for (const library of added) library.release();
      throw error;
    }
  }

  #install(libraries: Map<string, Library>): void {
    const functions = new Map<string, LibraryFunction>();
    for (const added of [...libraries.values()].flatMap((library) => library.functions)) {
      const key = added.name.toLowerCase();
      if (functions.has(key)) throw new CommandError(`ERR Function ${added.name} already exists`);
      functions.set(key, added);
    }
    for (const old of this.all) if (libraries.get(old.name) !== old) old.release();
    this.#byName = libraries;
    this.#functions = functions;
    this.byteLength = this.all.reduce((total, { source }) => total + source.length, 0);
    if (libraries.size === 0) this.#engine = undefined;
  }

  readonly #currentEngine = (): FunctionEngine => {
    if (this.#engine?.interpreter.isBroken === false) return this.#engine;
    for (const library of this.all) library.forgetEngine();
    return (this.#engine = new FunctionEngine(this.#options(), this.#clock));
  };
}
