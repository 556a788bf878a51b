import { raisedError } from "../error-tables.ts";
import { locals, type Position, positions } from "../lua/call-stack.ts";
import { Stack } from "../lua/stack.ts";
import type { Transcript } from "./transcript.ts";
import { showValue } from "./values.ts";

/** A debugger command that looks at the stopped script, and leaves it stopped. */
type Inspection = (transcript: Transcript, words: string[], stack: Stack) => void;

const HELP = [
  "step, next            Run one line.",
  "continue              Run to the next breakpoint.",
  "list [line [count]]   Show the source around a line.",
  "whole                 Show all of the source.",
  "print [name]          Show the local variables, or one variable.",
  "break [line ...]      List or set breakpoints. -line removes one, and 0 all.",
  "trace                 Show the running functions.",
  "eval code             Run Lua code, which sees no local variable.",
  "redis command         Run a command.",
  "maxlen [length]       Cut values at this length, or with 0 not at all.",
  "abort                 End the script. Its writes stay.",
  "A command's first letter is enough. A script can call redis.debug() and redis.breakpoint().",
];
const LIST_RADIUS = 5;

export const inspections: Readonly<Record<string, Inspection>> = {
  help(transcript) {
    for (const line of HELP) transcript.add(line);
  },
  list(transcript, [line, radius]) {
    transcript.addSource(Number(line) || transcript.currentLine, Number(radius ?? LIST_RADIUS));
  },
  whole: (transcript) => transcript.addSource(1, Infinity),
  maxlen(transcript, [length]) {
    if (length !== undefined) transcript.limit = Number(length);
    const { limit } = transcript;
    transcript.add(`<value> replies are ${limit ? `truncated at ${limit} bytes` : "unlimited"}.`);
  },
  trace(transcript, _words, stack) {
    for (const [depth, { functionName, line }] of scriptPositions(stack).toArray().entries()) {
      transcript.add(`${depth === 0 ? "In" : "From"} ${functionName ?? "top level"}:`);
      transcript.addSource(line);
    }
  },
  break(transcript, words) {
    const { breakpoints } = transcript;
    for (const word of words) changeBreakpoint(transcript, word);
    if (words.length > 0) return;
    if (breakpoints.size === 0) transcript.add("No breakpoints set. Use 'b <line>' to add one.");
    else transcript.add(`${breakpoints.size} breakpoints set:`);
    for (const line of breakpoints) transcript.addSource(line);
  },
  print: (transcript, [name], stack) =>
    name === undefined ? printLocals(transcript, stack) : printVariable(transcript, stack, name),
  eval: (transcript, words, stack) => evaluate(transcript, stack, words.join(" "), "<retval>"),
};

export function scriptPositions(stack: Stack): IteratorObject<Position, undefined> {
  return positions(stack).filter(({ source }) => source === "@user_script");
}

function changeBreakpoint(transcript: Transcript, word: string): void {
  const { breakpoints, source } = transcript;
  const line = Number(word);
  if (!Number.isInteger(line)) return transcript.add(`Invalid argument:'${word}'`);
  if (line > source.length) return transcript.add("Wrong line number.");
  if (line === 0) {
    breakpoints.clear();
    transcript.add("All breakpoints removed.");
  } else if (line < 0) {
    const existed = breakpoints.delete(-line);
    transcript.add(existed ? "Breakpoint removed." : "No breakpoint in the specified line.");
  } else {
    breakpoints.add(line);
    transcript.addSource(line, 1);
  }
}

function printLocals(transcript: Transcript, stack: Stack): void {
  const lines = locals(stack, scriptPositions(stack).next().value!)
    .map((name) => `<value> ${name} = ${showValue(stack, stack.size)}`)
    .toArray();
  for (const line of lines) transcript.addValue(line);
  if (lines.length === 0) transcript.add("No local variables in the current context.");
}

function printVariable(transcript: Transcript, stack: Stack, wanted: string): void {
  for (const position of scriptPositions(stack).toArray()) {
    for (const name of locals(stack, position)) {
      if (name === wanted) return transcript.addValue(`<value> ${showValue(stack, stack.size)}`);
    }
  }
  if (wanted === "KEYS" || wanted === "ARGV") evaluate(transcript, stack, wanted, "<value>");
  else transcript.add("No such variable.");
}

/** Hooks are off in the stopped thread. The code gets a thread of its own, so that it can be ended. */
function evaluate(transcript: Transcript, stack: Stack, code: string, label: string): void {
  const thread = new Stack(stack.machine, stack.api.lua_newthread(stack.state));
  const syntaxError =
    thread.compile(`return ${code}`, "@ldb_eval") && thread.compile(code, "@ldb_eval");
  if (syntaxError !== undefined) {
    transcript.add(`<error> ${syntaxError}`);
  } else if (thread.api.lua_pcall(thread.state, 0, 1, 0) !== 0) {
    transcript.add(`<error> ${raisedError(thread).message}`);
  } else {
    transcript.addValue(`${label} ${showValue(thread, 1)}`);
  }
  stack.pop();
}
