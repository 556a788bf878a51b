import { CommandError } from "../protocol/errors.ts";
import { splitWords } from "../protocol/words.ts";

export const SCRIPT_FLAGS = [
  "no-writes",
  "allow-oom",
  "allow-stale",
  "no-cluster",
  "allow-cross-slot-keys",
] as const;

export type ScriptFlag = (typeof SCRIPT_FLAGS)[number];

export function isScriptFlag(word: string): word is ScriptFlag {
  return (SCRIPT_FLAGS as readonly string[]).includes(word);
}

/** Splits off a `#!` line. The code keeps the line's end, so that errors give true line numbers. */
export function splitShebang(source: string): { words: string[] | undefined; code: string } {
  const end = source.indexOf("\n");
  return { words: end < 0 ? undefined : splitWords(source.slice(0, end)), code: source.slice(end) };
}

/** A script with no `#!` line declares nothing, and each command that it calls is judged alone. */
export function parseScript(source: string): { flags?: ReadonlySet<ScriptFlag>; code: string } {
  if (!source.startsWith("#!")) return { code: source };
  if (!source.includes("\n")) throw new CommandError("ERR Invalid script shebang");
  const { words, code } = splitShebang(source);
  if (words === undefined) throw new CommandError("ERR Invalid engine in script shebang");
  if (words[0] !== "#!lua") {
    throw new CommandError(`ERR Unexpected engine in script shebang: ${words[0]}`);
  }
  const flags = new Set<ScriptFlag>();
  for (const word of words.slice(1)) {
    if (!word.startsWith("flags="))
      throw new CommandError(`ERR Unknown lua shebang option: ${word}`);
    for (const flag of word === "flags=" ? [] : word.slice("flags=".length).split(",")) {
      if (!isScriptFlag(flag))
        throw new CommandError(`ERR Unexpected flag in script shebang: ${flag}`);
      flags.add(flag);
    }
  }
  return { flags, code };
}
