import { execFileSync, spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { rules } from "../../../operator/kube/permissions.ts";
import manifest from "../../../package.json" with { type: "json" };

const ROOT = join(import.meta.dirname, "../../..");

function read(path: string) {
  return readFileSync(join(ROOT, path), "utf8");
}

test("the chart grants exactly what the operator is known to need", () => {
  expect(parse(read("charts/shoal-operator/files/permissions.yaml"))).toEqual(rules);
});

test("the chart names the package's version", () => {
  expect(parse(read("charts/shoal-operator/Chart.yaml")).appVersion).toBe(manifest.version);
});

test("the kustomization lists every CRD", () => {
  const crds = readdirSync(join(ROOT, "crds")).map((name) => `crds/${name}`);
  expect(parse(read("kustomization.yaml")).resources).toEqual(expect.arrayContaining(crds));
});

test("the alert rules fire for what they describe, and for nothing else", () => {
  const cases = join(import.meta.dirname, "alerts.test.yaml");
  const { status, stdout, stderr } = spawnSync("promtool", ["test", "rules", cases]);
  expect(status, `${String(stdout)}${String(stderr)}`).toBe(0);
});

describe("Argo CD's health script", () => {
  function lua(value: any): string {
    if (typeof value !== "object") return JSON.stringify(value);
    const key = (name: string) => (Array.isArray(value) ? Number(name) + 1 : `"${name}"`);
    const fields = Object.entries(value).map(([name, field]) => `[${key(name)}] = ${lua(field)}`);
    return `{${fields.join(", ")}}`;
  }

  /** Argo CD gives a script `obj`, and by default none of Lua's string library. */
  function healthOf(resource: object) {
    const object = { metadata: { generation: 2 }, spec: {}, ...resource };
    const input = `
      local script = assert(loadfile("deploy/argocd-health.lua"))
      local health = setfenv(script, { obj = ${lua(object)}, ipairs = ipairs })()
      io.write(health.status, ": ", health.message)`;
    return execFileSync("lua5.1", ["-"], { input, cwd: ROOT, encoding: "utf8" });
  }

  function statusWith(state: string, ...holding: string[]) {
    const conditions = ["Available", "Ready", "Reconciling", "Stalled"].map((type) => ({
      type,
      status: holding.includes(type) ? "True" : "False",
    }));
    return { observedGeneration: 2, state, message: "why", conditions };
  }

  const ready = statusWith("Ready", "Available", "Ready");

  test.each([
    ["Healthy: why", { status: ready }],
    ["Progressing: why", { status: statusWith("Scaling", "Available", "Reconciling") }],
    ["Degraded: why", { status: statusWith("Stalled", "Available", "Stalled") }],
    ["Degraded: why", { status: statusWith("Unavailable", "Reconciling") }],
    ["Suspended: why", { spec: { paused: true }, status: statusWith("Paused") }],
    ["Progressing: Waiting for the operator", { status: { ...ready, observedGeneration: 1 } }],
    ["Progressing: Waiting for the operator", {}],
  ])("says %s", (health, resource) => {
    expect(healthOf(resource)).toContain(health);
  });
});
