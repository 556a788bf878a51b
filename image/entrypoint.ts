/**
 * The image's entry point. It turns into the command that it is given. As in Redis's own image,
 * arguments that start with an option or a configuration file are meant for `redis-server`.
 */
import { existsSync } from "node:fs";
import { resolve } from "node:path";

const NOT_FOUND = 127;

const args = process.argv.slice(2);
if (args.length === 0 || args[0].startsWith("-") || args[0].endsWith(".conf")) {
  args.unshift("redis-server");
}

const folders = args[0].includes("/") ? ["."] : (process.env.PATH ?? "").split(":");
const program = folders.map((folder) => resolve(folder, args[0])).find((path) => existsSync(path));
if (program === undefined) {
  console.error(
    `${args[0]}: not found. This image has no shell. It runs redis-server, redis-sentinel, ` +
      "shoal-server, shoal-sentinel, shoal-operator and kubectl-shoal.",
  );
  process.exit(NOT_FOUND);
}
process.execve!(program, args, process.env);
