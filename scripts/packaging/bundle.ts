import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { build, transform } from "esbuild";
import type { Program } from "./programs.ts";

export const root = join(import.meta.dirname, "../..");

/** Bundled CommonJS packages still call `require` for Node's own modules. */
const REQUIRE =
  'const require = process.getBuiltinModule("module").createRequire(import.meta.url);';

/**
 * A program's files by name, with the entry last. What it imports dynamically is in files of its
 * own, and so costs no memory or start time until it is used.
 */
export async function bundle(program: Program): Promise<Map<string, Uint8Array>> {
  const { name, entry, assets = [] } = program;
  const { outputFiles } = await build({
    absWorkingDir: root,
    entryPoints: { [name]: entry },
    outdir: "dist/lib",
    outExtension: { ".js": ".mjs" },
    chunkNames: `${name}-[name]-[hash]`,
    bundle: true,
    splitting: true,
    platform: "node",
    format: "esm",
    banner: { js: REQUIRE },
    write: false,
  });
  const isEntry = (path: string): number => Number(basename(path) === `${name}.mjs`);
  const copies = assets.map((path) => ({ path, contents: readFileSync(join(root, path)) }));
  if (program.isHot) for (const file of outputFiles) file.contents = await withConstants(file.text);
  const files = [...copies, ...outputFiles].toSorted((a, b) => isEntry(a.path) - isEntry(b.path));
  return new Map(files.map(({ path, contents }) => [basename(path), contents]));
}

/** esbuild turns each top-level `const` and class into a `var`, which V8 cannot fold into code. */
async function withConstants(code: string): Promise<Uint8Array> {
  const restored = code.replace(/^var (?=[A-Z]\w* = )/gm, "const ");
  // Only constants and classes are capitalised. This fails the build if one is assigned to.
  await transform(restored, { logOverride: { "assign-to-constant": "error" } });
  return Buffer.from(restored);
}
