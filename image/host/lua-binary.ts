import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";

const FILE = "liblua5.1.wasm";

let compiled: WebAssembly.Module | undefined;

/** Lua 5.1.5. A bundle has the file beside it; the sources take it from its package. */
export function loadLua(): WebAssembly.Module {
  const bundled = join(import.meta.dirname, FILE);
  const path = existsSync(bundled)
    ? bundled
    : createRequire(import.meta.url).resolve(`wasmoon-lua5.1/dist/${FILE}`);
  return (compiled ??= new WebAssembly.Module(readFileSync(path)));
}
