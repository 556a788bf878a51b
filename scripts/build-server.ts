import { mkdirSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { build } from "esbuild";

const root = join(import.meta.dirname, "..");

/** Bundles the server, and writes the launcher that starts it on this Node. */
export async function buildServer(): Promise<void> {
  const { outputFiles } = await build({
    entryPoints: [join(root, "image/main.ts")],
    bundle: true,
    platform: "node",
    format: "esm",
    write: false,
  });
  install("dist/lib/server.mjs", outputFiles[0].text);
  const start = `exec "${process.execPath}" "${join(root, "dist/lib/server.mjs")}"`;
  install("dist/bin/shoal-server", `#!/bin/sh\n${start} "$@"\n`);
}

/** A server that is starting meanwhile sees the old file or the new, never half of one. */
function install(path: string, text: string): void {
  const target = join(root, path);
  mkdirSync(dirname(target), { recursive: true });
  writeFileSync(`${target}.${process.pid}`, text, { mode: 0o755 });
  renameSync(`${target}.${process.pid}`, target);
}

if (import.meta.main) await buildServer();
