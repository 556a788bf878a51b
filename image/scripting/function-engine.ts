import type { Clock } from "../host/host.ts";
import { CommandError } from "../protocol/errors.ts";
import { raiseError } from "./error-tables.ts";
import { Interpreter, type InterpreterOptions } from "./interpreter.ts";
import type { Stack } from "./lua/stack.ts";
import { basicMembers } from "./redis-library.ts";
import { readRegistration, type Registration } from "./registration.ts";

export const NAME_PATTERN = /^\w+$/;
export const BAD_NAME =
  "Library names can only contain letters, numbers, or underscores(_) and must be at least one character long";

/** By the function's name in lower case. */
export type Callbacks = ReadonlyMap<string, Registration & { readonly callback: number }>;

/** The interpreter of functions. It runs a library's code, and gathers what that registers. */
export class FunctionEngine {
  readonly interpreter: Interpreter;
  readonly #clock: Clock;
  readonly #loadingGlobals: number;
  #registered: Map<string, Registration & { callback: number }> | undefined;

  constructor(options: InterpreterOptions, clock: Clock) {
    this.interpreter = new Interpreter(options);
    this.#clock = clock;
    this.#loadingGlobals = this.interpreter.sandbox.createGlobals({
      ...basicMembers(options.log),
      register_function: (stack) => this.#register(stack),
    });
  }

  load(code: string, timeoutMs: number): Callbacks {
    const { interpreter } = this;
    const syntaxError = interpreter.guard(() => interpreter.stack.compile(code, "@user_function"));
    if (syntaxError !== undefined) {
      throw new CommandError(`ERR Error compiling function: ${syntaxError}`);
    }
    const deadline = this.#clock.monotonic() + timeoutMs;
    const checkTime = (): void => {
      if (this.#clock.monotonic() > deadline) throw failure("ERR FUNCTION LOAD timeout");
    };
    const registered = (this.#registered = new Map());
    const error = interpreter.guard(() =>
      interpreter.sandbox.withGlobals(this.#loadingGlobals, () => interpreter.runAtOnce(checkTime)),
    );
    this.#registered = undefined;
    if (error === undefined) return registered;
    this.release(registered);
    throw failure(error);
  }

  release(callbacks: Callbacks): void {
    if (this.interpreter.isBroken) return;
    for (const { callback } of callbacks.values()) this.interpreter.stack.release(callback);
  }

  #register(stack: Stack): number {
    const registered =
      this.#registered ??
      raiseError(stack, "redis.register_function can only be called on FUNCTION LOAD command");
    const registration = readRegistration(stack);
    const key = registration.name.toLowerCase();
    if (!NAME_PATTERN.test(key)) raiseError(stack, BAD_NAME);
    if (registered.has(key)) raiseError(stack, "Function already exists in the library");
    registered.set(key, { ...registration, callback: stack.keep() });
    return 0;
  }
}

function failure(cause: string): CommandError {
  return new CommandError(`ERR Error registering functions: ${cause}`);
}
