/**
 * `node test/bench/operator/main.ts` measures the operator with 1,000 clusters of three shards.
 *
 * One cluster is formed in the simulator. A process that holds only the real operator is then fed
 * renamed copies of that cluster's objects and of its servers' replies, so its memory is the
 * operator's own. It opens no sockets, so their cost is left out.
 */
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { build } from "esbuild";
import { type Kind, kinds } from "../../../operator/kube/api.ts";
import { operator } from "../../../scripts/packaging/programs.ts";
import { onKubernetes } from "../../sim/kubernetes/kubernetes.ts";
import { type Recording, TEMPLATE } from "./recording.ts";

const MAX_MEGABYTES = 300;

const recording = await onKubernetes(1, async (kubernetes, world): Promise<Recording> => {
  const cache = await kubernetes.deploy({ shards: 3 }, TEMPLATE);
  const commands = new Set<string>();
  kubernetes.operator.beforeCall = ({ host, text }) =>
    host && text !== "AUTH" && commands.add(text);
  await world.sleep(20_000);
  const replies: Recording["replies"] = {};
  for (const { metadata, status } of cache.children("Pod")) {
    for (const text of commands) {
      replies[`${status.podIP} ${text}`] = await cache.ask(metadata.name, ...text.split(" "));
    }
  }
  const objects = Object.keys(kinds).map((kind) => [kind, kubernetes.store.list(kind as Kind)]);
  return { objects: Object.fromEntries(objects), replies };
});

const folder = mkdtempSync(join(tmpdir(), "shoal-bench-"));
const outfile = join(folder, "replay.mjs");
await build({
  entryPoints: [join(import.meta.dirname, "replay.ts")],
  outfile,
  bundle: true,
  minify: true,
  platform: "node",
  format: "esm",
  banner: {
    js: 'import { createRequire as r } from "node:module"; const require = r(import.meta.url);',
  },
});
const [few, many] = [10, 1000].map((count) => {
  const input = JSON.stringify(recording);
  return JSON.parse(
    execFileSync(process.execPath, [...operator.nodeFlags, outfile, String(count)], {
      input,
    }).toString(),
  );
});
rmSync(folder, { recursive: true });

console.table({ "10 clusters": few, "1,000 clusters": many });
const isMet =
  many.ready === 1000 &&
  many.peakMegabytes < MAX_MEGABYTES &&
  many.callsPerChange <= few.callsPerChange;
console.log(isMet ? "Both targets are met" : "A target is missed");
process.exit(isMet ? 0 : 1);
