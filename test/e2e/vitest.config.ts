import { defineConfig } from "vitest/config";

/** These keep to their own namespaces, and mostly wait: for a kubelet, a schedule or a build. */
const SIDE_BY_SIDE = [
  "backups",
  "bad-input",
  "dockerfile",
  "examples",
  "gitops",
  "image",
  "moving-in",
  "probes",
  "rolling",
  "security",
  "sentinel-changes",
  "spec-rules",
].map((name) => `test/e2e/${name}.test.ts`);

const common = {
  isolate: false,
  // Limits only catch hangs.
  testTimeout: 600_000,
  hookTimeout: 300_000,
  expect: { poll: { timeout: 180_000, interval: 250 } },
  experimental: { viteModuleRunner: false, nodeLoader: false },
};

export default defineConfig({
  test: {
    reporters: ["verbose"],
    projects: [
      {
        // The others can stop the operator or cut a node off, so they take turns.
        test: {
          ...common,
          name: "in turn",
          include: ["test/e2e/*.test.ts"],
          exclude: SIDE_BY_SIDE,
          maxWorkers: 1,
          sequence: { groupOrder: 1 },
        },
      },
      {
        test: {
          ...common,
          name: "side by side",
          include: SIDE_BY_SIDE,
          maxWorkers: 3,
          sequence: { groupOrder: 2 },
        },
      },
    ],
  },
});
