import { mkdirSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { bundle, root } from "./bundle.ts";
import { launcher } from "./launcher.ts";
import type { Program } from "./programs.ts";

export const dist = join(root, "dist");

/** Writes a program to dist/lib and its commands to dist/bin. A package names no path of ours. */
export async function install(program: Program, { isPackage = false } = {}): Promise<void> {
  for (const [name, contents] of await bundle(program)) replace(`lib/${name}`, contents, 0o644);
  for (const [command, args] of Object.entries(program.commands)) {
    replace(`bin/${command}`, launcher(program, args, isPackage ? undefined : dist), 0o755);
  }
}

/** A program that is starting meanwhile sees the old file or the new, never half of one. */
function replace(path: string, contents: string | Uint8Array, mode: number): void {
  const target = join(dist, path);
  mkdirSync(dirname(target), { recursive: true });
  writeFileSync(`${target}.${process.pid}`, contents, { mode });
  renameSync(`${target}.${process.pid}`, target);
}
