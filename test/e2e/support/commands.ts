import { spawn, type SpawnOptions } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { text } from "node:stream/consumers";

export const ROOT = join(import.meta.dirname, "../../..");

const TIMEOUT_MS = 360_000;

export type RunOptions = SpawnOptions & { readonly input?: string };

/** Runs from the top of the checkout. `env` adds to ours. */
export async function attempt(program: string, args: string[], options: RunOptions = {}) {
  const env = { ...process.env, ...options.env };
  const child = spawn(program, args, { cwd: ROOT, timeout: TIMEOUT_MS, ...options, env });
  child.stdin!.on("error", () => {}).end(options.input);
  const [stdout, stderr, [status]] = await Promise.all([
    text(child.stdout!),
    text(child.stderr!),
    once(child, "close"),
  ]);
  return { stdout, stderr, status: status as number | null };
}

/** Resolves to the standard output. Rejects, with all that was printed, unless the status is 0. */
export async function run(program: string, args: string[], options: RunOptions = {}) {
  const { stdout, stderr, status } = await attempt(program, args, options);
  if (status === 0) return stdout;
  throw new Error(`${program} ${args.join(" ")} ended with ${status}:\n${stderr}${stdout}`);
}

/** On the machine's own network, which reaches the package registries. See test/e2e/run. */
export function runOutside(program: string, args: string[], options: RunOptions = {}) {
  const enter = ["--target", process.env.OUTSIDE_PID!, "--net", "--mount"];
  return run(
    "nsenter",
    [...enter, `--wd=${String(options.cwd ?? ROOT)}`, program, ...args],
    options,
  );
}

export function kubectl(...args: string[]) {
  return run("kubectl", args);
}

export function helm(...args: string[]) {
  return run("helm", args);
}

/** A command of the script in test/cluster that we run under. */
export function clusterScript(...args: string[]) {
  return run(join(ROOT, "test/cluster", process.env.CLUSTER!), args);
}
