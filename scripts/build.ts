/** Builds every program into dist/. With `--package`, the result is meant for another machine. */
import { rmSync } from "node:fs";
import { join } from "node:path";
import { dist, install } from "./packaging/install.ts";
import { programs } from "./packaging/programs.ts";

const isPackage = process.argv.includes("--package");

// Files of earlier builds have other names, and must not be shipped.
if (isPackage) rmSync(join(dist, "lib"), { recursive: true, force: true });
await Promise.all(programs.map((program) => install(program, { isPackage })));
