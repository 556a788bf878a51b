import { posix } from "node:path";
import type { Host } from "../../host/host.ts";
import { splitWords } from "../../protocol/words.ts";
import { readWholeFile } from "../files.ts";
import { Config, type Directive } from "./config.ts";

/** Reads `redis-server`'s command line: an optional file, then `--name value` arguments. */
export function loadConfig(host: Host, args: readonly string[]): Config {
  const hasFile = args.length > 0 && !args[0].startsWith("-");
  const file = hasFile ? posix.resolve(host.process.directory, args[0]) : undefined;
  const directives = file === undefined ? [] : parseFile(host, file);
  return new Config([...directives, ...parseArguments(args.slice(hasFile ? 1 : 0))], file);
}

function parseFile(host: Host, path: string): Directive[] {
  const lines = readWholeFile(host.disk, path).toString("latin1").split("\n");
  return lines.flatMap((line, index) => {
    const origin = `${path}, line ${index + 1}`;
    if (/^\s*(#|$)/.test(line)) return [];
    const words = splitWords(line);
    if (words === undefined) throw new Error(`${origin}: Unbalanced quotes in configuration line`);
    return [{ name: words[0].toLowerCase(), words: words.slice(1), origin }];
  });
}

function parseArguments(args: readonly string[]): Directive[] {
  const directives: (Directive & { words: string[] })[] = [];
  for (const arg of args) {
    if (arg.startsWith("--")) {
      directives.push({ name: arg.slice(2).toLowerCase(), words: [], origin: "The command line" });
    } else {
      directives.at(-1)?.words.push(arg);
    }
  }
  return directives;
}
