/** One bundle, and how Node must be started for it. The launchers and the image both follow this. */
export interface Program {
  /** The bundle is `NAME.mjs`. */
  readonly name: string;
  readonly entry: string;
  /** Files that it reads from beside its bundle. */
  readonly assets?: readonly string[];
  /** Its speed matters, so the bundle keeps its constants constant. */
  readonly isHot?: boolean;
  readonly nodeFlags: readonly string[];
  readonly environment: Readonly<Record<string, string>>;
  /** The commands that start it, with the arguments that each adds to the user's. */
  readonly commands: Readonly<Record<string, readonly string[]>>;
  /** More names for it, in the image alone. There it tells from its name what to be. */
  readonly imageAliases?: readonly string[];
}

export const server: Program = {
  name: "server",
  entry: "image/main.ts",
  assets: ["node_modules/wasmoon-lua5.1/dist/liblua5.1.wasm"],
  isHot: true,
  nodeFlags: [
    // The data is off the heap, so a small young generation costs no speed and saves memory.
    "--max-semi-space-size=2",
    // On one core, four threads that compile and collect would leave commands a fifth of it.
    "--v8-pool-size=1",
  ],
  // A fixed threshold keeps glibc mapping large blocks singly, so that freeing them shrinks us.
  // With one arena, what the compiler's thread has freed serves the main one.
  environment: { MALLOC_MMAP_THRESHOLD_: "131072", MALLOC_ARENA_MAX: "1" },
  commands: { "shoal-server": [], "shoal-sentinel": ["--sentinel"] },
  imageAliases: ["redis-server", "redis-sentinel"],
};

export const operator: Program = {
  name: "operator",
  entry: "operator/main.ts",
  // V8 would let the heap reach four times the cache before it collects.
  nodeFlags: ["--max-semi-space-size=8", "--heap-growing-percent=25"],
  environment: {},
  commands: { "shoal-operator": [] },
};

export const plugin: Program = {
  name: "plugin",
  entry: "operator/plugin/main.ts",
  nodeFlags: [],
  environment: {},
  commands: { "kubectl-shoal": [] },
};

/** Takes backups and fills new clusters. Only the operator's pods run it. */
export const job: Program = {
  name: "job",
  entry: "operator/backup/job/main.ts",
  nodeFlags: [],
  environment: {},
  commands: { "shoal-job": [] },
};

export const entrypoint: Program = {
  name: "entrypoint",
  entry: "image/entrypoint.ts",
  nodeFlags: [],
  environment: {},
  commands: { "shoal-entrypoint": [] },
};

/** What `make build` and the npm package hold. */
export const programs: readonly Program[] = [server, operator, plugin];

/** `NAME=value` words, for a shell or for `env`. */
export function assignments({ environment }: Program): string[] {
  return Object.entries(environment).map(([name, value]) => `${name}=${value}`);
}
