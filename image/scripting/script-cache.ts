import { hash } from "node:crypto";
import type { Args } from "../protocol/args.ts";
import { CommandError } from "../protocol/errors.ts";
import type { Slice } from "../protocol/slice.ts";
import type { ScriptContext } from "./context.ts";
import { parseScript, type ScriptFlag } from "./flags.ts";
import { Interpreter, type InterpreterOptions } from "./interpreter.ts";
import type { Members } from "./lua/stack.ts";
import type { RedisLibrary } from "./redis-library.ts";

/** A script or a function, ready to run. */
export interface Runnable {
  readonly name: string;
  /** Undefined for a script that declares none. */
  readonly flags: ReadonlySet<ScriptFlag> | undefined;
  run(args: Args, keyCount: number, context: ScriptContext): void | Promise<void>;
}

const SCRIPT_OVERHEAD_BYTES = 128;

/** What `redis` has for scripts, and not for functions. */
const evalMembers = (redis: RedisLibrary): Members => ({
  replicate_commands(stack) {
    stack.pushBoolean(true);
    return 1;
  },
  breakpoint(stack) {
    redis.context?.debugger?.stopAtNextLine();
    stack.pushBoolean(redis.context?.debugger !== undefined);
    return 1;
  },
  debug(stack) {
    redis.context?.debugger?.showArguments(stack);
    return 0;
  },
});

/** The scripts of EVAL and SCRIPT LOAD, by digest. They outlive the interpreter that compiled them. */
export class ScriptCache {
  byteLength = 0;
  readonly #options: () => InterpreterOptions;
  readonly #scripts = new Map<string, Runnable>();
  readonly #compiled = new Map<string, number>();
  #interpreter: Interpreter | undefined;
  /** Each call looks its script up twice, and making a string of the digest costs more than this. */
  #latest: Runnable | undefined;

  constructor(options: () => InterpreterOptions) {
    this.#options = options;
  }

  get size(): number {
    return this.#scripts.size;
  }

  get interpreterBytes(): number {
    return this.#interpreter?.usedBytes ?? 0;
  }

  find(digest: Slice): Runnable | undefined {
    if (this.#latest !== undefined && digest.is(this.#latest.name)) return this.#latest;
    return (this.#latest = this.#scripts.get(digest.text().toLowerCase()));
  }

  /** Throws if the script does not compile. */
  load(source: Slice): Runnable {
    const name = hash("sha1", source.view());
    const known = this.#scripts.get(name);
    if (known !== undefined) return known;
    const { flags, code } = parseScript(source.text());
    this.#compile(name, code);
    const script: Runnable = {
      name,
      flags,
      run: (args, keyCount, context) => {
        const compiled = this.#compile(name, code);
        return this.#interpreter!.run(compiled, args, keyCount, "globals", context);
      },
    };
    this.#scripts.set(name, script);
    this.byteLength += source.length + SCRIPT_OVERHEAD_BYTES;
    return script;
  }

  flush(): void {
    this.#scripts.clear();
    this.#latest = undefined;
    this.byteLength = 0;
    this.#dropInterpreter();
  }

  /** Gives back the memory that a greedy script took. No script may be running. */
  trim(): void {
    if (this.#interpreter?.isBloated) this.#dropInterpreter();
  }

  #compile(name: string, code: string): number {
    if (this.#interpreter?.isBroken) this.#dropInterpreter();
    const known = this.#compiled.get(name);
    if (known !== undefined) return known;
    const interpreter = (this.#interpreter ??= new Interpreter(this.#options(), evalMembers));
    const { stack } = interpreter;
    const compiled = interpreter.guard(() => stack.compile(code, "@user_script") ?? stack.keep());
    if (typeof compiled === "string") {
      throw new CommandError(`ERR Error compiling script (new function): ${compiled}`);
    }
    this.#compiled.set(name, compiled);
    return compiled;
  }

  #dropInterpreter(): void {
    this.#interpreter = undefined;
    this.#compiled.clear();
  }
}
