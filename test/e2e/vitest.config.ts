import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/e2e/**/*.test.ts"],
    // Stories stop the operator and cut nodes off, so they take turns.
    fileParallelism: false,
    isolate: false,
    reporters: ["verbose"],
    // Limits only catch hangs.
    testTimeout: 600_000,
    hookTimeout: 300_000,
    expect: { poll: { timeout: 180_000, interval: 250 } },
    experimental: { viteModuleRunner: false, nodeLoader: false },
  },
});
