import type { Args } from "../protocol/args.ts";
import type { Reply } from "../protocol/reply.ts";
import type { Stack } from "./lua/stack.ts";

/** What the interpreter tells a debugger. */
export interface Tracer {
  /** Is asked in place of the context, and before each line too. */
  mustPause(stack: Stack, isNewLine: boolean): boolean;
  stopAtNextLine(): void;
  showArguments(stack: Stack): void;
  showCommand(args: Args): void;
  showReply(): void;
}

/** One run of a script, as the server offers it to the interpreter. */
export interface ScriptContext {
  /** The script's digest, or the function's name. */
  readonly name: string;
  /** Where the script's result goes. */
  readonly reply: Reply;
  /** Where `execute` leaves a command's reply, in the protocol that the script has chosen. */
  readonly commandReply: Reply;
  readonly debugger: Tracer | undefined;
  /** The arguments stay valid until it returns, or until its promise settles. */
  execute(args: Args): void | Promise<void>;
  /** Whether the caller's ACL allows a command. Undefined if there is no such command. */
  permits(args: Args): boolean | undefined;
  sendEffectsTo(aof: boolean, replicas: boolean): void;
  /** Asked often while the script runs. It throws a `CommandError` to end the script. */
  mustPause(): boolean;
  pause(): Promise<void>;
}
