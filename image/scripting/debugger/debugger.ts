import { Args } from "../../protocol/args.ts";
import { CommandError } from "../../protocol/errors.ts";
import type { ScriptContext, Tracer } from "../context.ts";
import type { Stack } from "../lua/stack.ts";
import { inspections, scriptPositions } from "./inspection.ts";
import { Transcript } from "./transcript.ts";
import { showReply, showValue } from "./values.ts";

/** The person at the other end. */
export interface Terminal {
  readonly isClosed: boolean;
  /** The next command, if one has arrived. */
  read(): string[] | undefined;
  write(lines: readonly string[]): void;
  close(): void;
}

const COMMANDS = ["step", "next", "continue", "abort", "redis", ...Object.keys(inspections)];
/** About a tenth of a second. Code given to `eval` cannot pause, so it must be short. */
const EVAL_CHECKS = 2000;

/** Steps through a script, in the protocol that `redis-cli --ldb-sync-mode` speaks. */
export class Debugger implements Tracer {
  isStopped = false;
  readonly #context: ScriptContext;
  readonly #terminal: Terminal;
  readonly #transcript: Transcript;
  #stopReason: string | undefined = "step over";
  #evalChecksLeft: number | undefined;
  #isCommandRunning = false;

  constructor(context: ScriptContext, source: string, terminal: Terminal) {
    this.#context = context;
    this.#terminal = terminal;
    this.#transcript = new Transcript(source);
  }

  mustPause(stack: Stack, isNewLine: boolean): boolean {
    if (this.#evalChecksLeft !== undefined) {
      if (isNewLine || this.#evalChecksLeft-- > 0) return false;
      throw new CommandError("ERR The code given to the debugger's eval ran for too long");
    }
    if (this.#isCommandRunning) return true;
    const isDue = (this.isStopped || !isNewLine) && this.#context.mustPause();
    if (!this.isStopped && isNewLine) this.#enterLine(stack);
    if (!this.isStopped) return isDue;
    this.#serveTerminal(stack);
    return this.isStopped;
  }

  stopAtNextLine(): void {
    this.#stopReason = "redis.breakpoint() called";
  }

  showArguments(stack: Stack): void {
    const values = Array.from({ length: stack.size }, (_, index) => showValue(stack, index + 1));
    this.#transcript.add(`<debug> line ${this.#transcript.currentLine}: ${values.join(", ")}`);
  }

  showCommand(args: Args): void {
    if (this.#stopReason !== undefined)
      this.#transcript.addValue(`<redis> ${args.texts(0).join(" ")}`);
  }

  showReply(): void {
    if (this.#stopReason === undefined) return;
    this.#transcript.addValue(`<reply> ${showReply(this.#context.commandReply.bytes)}`);
  }

  end(): void {
    this.#terminal.write([...this.#transcript.take(), "<endsession>"]);
    this.#terminal.close();
  }

  #enterLine(stack: Stack): void {
    const transcript = this.#transcript;
    const position = scriptPositions(stack).next().value;
    if (position?.level !== 0 || this.#terminal.isClosed) return;
    const line = (transcript.currentLine = position.line);
    const reason = transcript.breakpoints.has(line) ? "break point" : this.#stopReason;
    if (reason === undefined) return;
    this.isStopped = true;
    this.#stopReason = "step over";
    transcript.add(`* Stopped at ${line}, stop reason = ${reason}`);
    transcript.addSource(line);
    this.#flush();
  }

  #serveTerminal(stack: Stack): void {
    while (this.isStopped && !this.#isCommandRunning) {
      const words = this.#terminal.isClosed ? ["continue"] : this.#terminal.read();
      if (words === undefined) return;
      const typed = words[0].toLowerCase();
      const name = COMMANDS.find((known) => typed === known || typed === known[0]);
      this.#obey(name, words.slice(1), stack);
    }
  }

  #obey(name: string | undefined, words: string[], stack: Stack): void {
    if (name === "abort") throw new CommandError("ERR script aborted for user request");
    if (name === "redis" && words.length > 0) return this.#runCommand(Args.of(words));
    if (name === "continue") this.#stopReason = undefined;
    if (name === "continue" || name === "step" || name === "next") {
      this.isStopped = false;
      return;
    }
    this.#evalChecksLeft = EVAL_CHECKS;
    if (name !== undefined && name in inspections)
      inspections[name](this.#transcript, words, stack);
    else
      this.#transcript.add(
        "<error> Unknown Redis Lua debugger command or wrong number of arguments.",
      );
    this.#evalChecksLeft = undefined;
    this.#flush();
  }

  #runCommand(args: Args): void {
    const report = (): void => {
      this.#isCommandRunning = false;
      this.showReply();
      this.#flush();
    };
    this.showCommand(args);
    const pending = this.#context.execute(args);
    if (pending === undefined) return report();
    this.#isCommandRunning = true;
    void pending.then(report);
  }

  #flush(): void {
    this.#terminal.write(this.#transcript.take());
  }
}
