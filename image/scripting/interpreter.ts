import type { Log } from "../host/log.ts";
import type { Args } from "../protocol/args.ts";
import { CommandError, messageOf } from "../protocol/errors.ts";
import type { ScriptContext } from "./context.ts";
import { raisedError } from "./error-tables.ts";
import { LuaToReply } from "./lua-to-reply.ts";
import { Machine, type MachineOptions, type Supervisor } from "./lua/machine.ts";
import { type Position, positions } from "./lua/call-stack.ts";
import type { Members, Stack } from "./lua/stack.ts";
import { basicMembers, RedisLibrary } from "./redis-library.ts";
import { PRELUDE_NAME, Sandbox } from "./sandbox.ts";

export interface InterpreterOptions extends MachineOptions {
  readonly log: Log;
}

/** The arguments of EVAL and FCALL start with a command, a script and a count. */
export const FIRST_KEY = 3;

/** The error handler stays at the bottom of the main stack. */
const HANDLER = 1;
/** WebAssembly's memory never shrinks. A machine that has grown past this is replaced. */
const KEPT_MEMORY_BYTES = 64 * 1024 * 1024;

/** A furnished Lua state, which runs compiled scripts and reports how they ended. */
export class Interpreter {
  readonly stack: Stack;
  readonly sandbox: Sandbox;
  /** Something unwound Lua's stack without its knowledge, so it must not be used again. */
  isBroken = false;
  readonly #machine: Machine;
  readonly #redis = new RedisLibrary();
  #failedAt: Position | undefined;

  constructor(options: InterpreterOptions, members: (redis: RedisLibrary) => Members = () => ({})) {
    this.#machine = new Machine(options);
    this.stack = this.#machine.main;
    this.sandbox = new Sandbox(this.#machine, {
      ...basicMembers(options.log),
      ...this.#redis.members,
      ...members(this.#redis),
    });
    this.stack.pushFunction((stack) => {
      this.#failedAt = positionIn(stack);
      return 1;
    });
  }

  get usedBytes(): number {
    return this.isBroken ? 0 : this.#machine.usedBytes;
  }

  get isBloated(): boolean {
    return this.#machine.bytes.length > KEPT_MEMORY_BYTES;
  }

  /** Runs a kept function, which gets the keys and the other arguments as globals or parameters. */
  run(
    code: number,
    args: Args,
    keyCount: number,
    passing: "globals" | "parameters",
    context: ScriptContext,
  ): void | Promise<void> {
    const { stack } = this;
    this.#redis.context = context;
    this.#machine.supervisor = this.#supervisor;
    this.#failedAt = undefined;
    if (context.debugger !== undefined) this.#machine.traceLines(true);
    try {
      stack.pushKept(code);
      this.#pushStrings(args, FIRST_KEY, FIRST_KEY + keyCount);
      if (passing === "globals") this.sandbox.setGlobal("KEYS");
      this.#pushStrings(args, FIRST_KEY + keyCount, args.count);
      if (passing === "globals") this.sandbox.setGlobal("ARGV");
      const outcome = this.#machine.call(passing === "globals" ? 0 : 2, HANDLER);
      if (typeof outcome === "boolean") return this.#report(outcome, context);
      return outcome.then(
        (succeeded) => this.#report(succeeded, context),
        (error) => this.#reportBreak(error, context),
      );
    } catch (error) {
      this.#reportBreak(error, context);
    }
  }

  /** Runs the function on top without ever pausing. `check` throws to end it. Returns any error. */
  runAtOnce(check: () => void): string | undefined {
    const { stack } = this;
    this.#machine.supervisor = { ...this.#supervisor, mustPause: () => (check(), false) };
    const failed = stack.api.lua_pcall(stack.state, 0, 0, 0) !== 0;
    const message = failed ? raisedError(stack).message : undefined;
    stack.size = HANDLER;
    return message;
  }

  /** Does some work on the state. Whatever that throws has left the state unfit for use. */
  guard<Result>(work: () => Result): Result {
    try {
      return work();
    } catch (error) {
      this.isBroken = true;
      throw asCommandError(error);
    }
  }

  readonly #supervisor: Supervisor = {
    mustPause: (stack, isNewLine) => {
      try {
        const context = this.#redis.context!;
        return context.debugger?.mustPause(stack, isNewLine) ?? context.mustPause();
      } catch (error) {
        this.#failedAt = positionIn(stack);
        throw error;
      }
    },
    pause: () => this.#redis.pendingCommand ?? this.#redis.context!.pause(),
  };

  #pushStrings(args: Args, start: number, end: number): void {
    const { stack } = this;
    stack.pushTable(end - start);
    for (let index = start; index < end; index++) {
      const slice = args.at(index);
      stack.pushBytes(slice.bytes, slice.start, slice.end);
      stack.setItem(-2, index - start + 1);
    }
  }

  #report(succeeded: boolean, context: ScriptContext): void {
    const { stack } = this;
    this.#redis.context = undefined;
    if (context.debugger !== undefined) this.#machine.traceLines(false);
    if (succeeded) {
      return new LuaToReply(stack, context.reply, context.commandReply.protocol).write();
    }
    const { message, isRepeat } = raisedError(stack);
    stack.size = HANDLER;
    context.reply.error(this.#located(message, context), isRepeat);
  }

  #reportBreak(error: unknown, context: ScriptContext): void {
    this.isBroken = true;
    context.reply.error(this.#located(asCommandError(error).message, context));
  }

  #located(message: string, { name }: ScriptContext): string {
    const at = this.#failedAt;
    return at === undefined ? message : `${message} script: ${name}, on ${at.source}:${at.line}.`;
  }
}

function positionIn(stack: Stack): Position | undefined {
  return positions(stack).find(({ source }) => source !== PRELUDE_NAME);
}

function asCommandError(error: unknown): CommandError {
  if (error instanceof CommandError) return error;
  return new CommandError(`ERR The script was ended: ${messageOf(error)}`);
}
