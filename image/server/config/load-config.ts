import { posix } from "node:path";
import type { Host } from "../../host/host.ts";
import { splitWords } from "../../protocol/words.ts";
import { REDIS_VERSION, SHOAL_VERSION } from "../identity.ts";
import { Config } from "./config.ts";
import { DirectiveReader } from "./file-reader.ts";

const ORIGIN = "The command line";

const VERSION = `Shoal server v=${REDIS_VERSION} shoal=${SHOAL_VERSION} bits=64\n`;

const USAGE = `Usage: shoal-server [FILE] [--name value ...] [-]
       shoal-server FILE --sentinel
       shoal-server --version | --help

FILE is a redis.conf. A lone - reads more of one from standard input.
Any directive can be given as --name value, which overrides both.

Examples:
  shoal-server --port 7000 --appendonly yes
  shoal-server /etc/redis/redis.conf --replicaof 127.0.0.1 7000
  echo 'maxmemory 1gb' | shoal-server -
`;

const ANSWERS = new Map([
  ["-v", VERSION],
  ["--version", VERSION],
  ["-h", USAGE],
  ["--help", USAGE],
]);

/**
 * Follows `redis-server`'s command line: an optional file, then `--name value` arguments. The
 * process ends here if it was only asked for its version or usage, or to move to the background.
 * `defaults` are arguments that everything else overrides.
 */
export function loadConfig(
  host: Host,
  args: readonly string[],
  defaults: readonly string[] = [],
): Config {
  const answer = ANSWERS.get(args[0]);
  if (answer !== undefined) {
    host.process.print(answer);
    host.process.exit(0);
  }
  const config = readConfig(host, args, defaults);
  if (config.values.daemonize) host.process.daemonize();
  return config;
}

function readConfig(
  { disk, process }: Host,
  args: readonly string[],
  defaults: readonly string[],
): Config {
  const hasFile = args.length > 0 && !args[0].startsWith("-");
  const file = hasFile ? posix.resolve(process.directory, args[0]) : undefined;
  const rest = args.slice(hasFile ? 1 : 0);
  const options = rest.filter(
    (arg, index) => arg !== "-" || (index > 0 && index < rest.length - 1),
  );
  const reader = new DirectiveReader(disk, process.directory);
  for (const words of groupArguments(defaults)) reader.add(words, "The defaults");
  if (file !== undefined) reader.readFile(file);
  if (options.length < rest.length) reader.readText(process.readInput(), "Standard input");
  for (const words of groupArguments(options)) reader.add(words, ORIGIN);
  return new Config(reader.directives, file);
}

/** The argument after a name is its value even if it starts with dashes, except after `--save`. */
function groupArguments(args: readonly string[]): string[][] {
  const lines: string[][] = [];
  for (const arg of args) {
    const line = lines.at(-1);
    const awaitsValue = line?.length === 1 && !isBareSave(line);
    if (line !== undefined && (awaitsValue || !arg.startsWith("--"))) {
      line.push(arg);
      continue;
    }
    const words = splitWords(arg.replace(/^--/, ""));
    if (!words?.length) throw new Error(`${ORIGIN}: an option has no name, or unbalanced quotes`);
    lines.push(words);
  }
  return lines.map((line) => (isBareSave(line) ? ["save", ""] : line));
}

function isBareSave(line: readonly string[]): boolean {
  return line.length === 1 && line[0].toLowerCase() === "save";
}
