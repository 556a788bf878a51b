import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
// Loaded only so that they count, as they do in the real program.
import "@kubernetes/client-node/dist/config.js";
import "ioredis";
import "pino";
import { Operator } from "../../../operator/operator.ts";
import { mergePatch } from "../../sim/kubernetes/merge.ts";
import { copyFor, originOf, type Recording } from "./recording.ts";

const PAGE_CLUSTERS = 40;
const ROUNDS_AT_REST = 2;

const count = Number(process.argv[2]);
const { objects, replies }: Recording = JSON.parse(readFileSync(0, "utf8"));
const watchers = new Map<string, (event: object) => void>();
const calls = new Map<number, number>();
let version = 1_000_000;

const indexIn = (name: string) => Number(/cluster(\d+)/.exec(name)?.[1]);
const tally = (index: number) => calls.set(index, (calls.get(index) ?? 0) + 1);

async function change(kind: string, { metadata: { name }, ...rest }: any, metadata: object) {
  tally(indexIn(name));
  await nextTurn();
  const live = copyFor(indexIn(name), objects[kind]).find((it: any) => it.metadata.name === name);
  return mergePatch(live, {
    ...rest,
    metadata: { ...metadata, resourceVersion: String(++version) },
  });
}

const api: any = {
  get: async (kind: string, { name }: any) => objects[kind].find((it) => it.metadata.name === name),
  create: async (_kind: string, event: object) => event,
  async list(kind: string, _scope: object, from = "0") {
    await nextTurn();
    const end = Math.min(count, Number(from) + PAGE_CLUSTERS);
    const items = [];
    for (let index = Number(from); index < end; index++)
      items.push(...copyFor(index, objects[kind]));
    return { items, resourceVersion: "999999", next: end < count ? String(end) : undefined };
  },
  watch(kind: string, _scope: object, _version: string, receive: (event: object) => void) {
    watchers.set(kind, receive);
    return { ended: new Promise(() => {}), stop() {} };
  },
  apply: (kind: string, object: any) =>
    change(kind, JSON.parse(JSON.stringify(object)), object.metadata),
  patch: (kind: string, metadata: any, patch: any) => change(kind, { metadata }, patch.metadata),
};

function dial(endpoint: { host: string }) {
  const { index, host } = originOf(endpoint.host);
  const call = async (...words: unknown[]) => {
    tally(index);
    await nextTurn();
    return copyFor(index, replies[`${host} ${words.join(" ")}`] ?? "OK");
  };
  return { call, close() {} };
}

const clock = {
  now: Date.now,
  monotonic: () => performance.now(),
  after(delayMs: number, task: () => void) {
    const timer = setTimeout(task, delayMs);
    return { cancel: () => clearTimeout(timer) };
  },
};
const complain = (fields: object, message: string) => console.error(message, fields);
const log = { debug() {}, info() {}, warn: complain, error: complain };
const random = { fraction: Math.random, bytes: randomBytes };
const operator = new Operator(
  { clock, random, api, dial, log },
  { defaults: { image: "shoal:1" }, namespaces: [], lostLeadership() {} },
);

async function metric(name: string, labels: object) {
  const { values } = await operator.metrics.registry.getSingleMetric(name)!.get();
  const wanted = Object.entries(labels);
  const matching = values.filter((it) => wanted.every(([key, value]) => it.labels[key] === value));
  return matching.reduce((total, { value }) => total + value, 0);
}

const passes = () => metric("shoal_operator_reconciles_total", { result: "success" });
async function untilPasses(total: number) {
  while ((await passes()) < total) await sleep(100);
}

operator.start();
await untilPasses(2 * count);
const [cpuBefore, passesBefore] = [process.cpuUsage(), await passes()];
await untilPasses(passesBefore + ROUNDS_AT_REST * count);
const { user, system } = process.cpuUsage(cpuBefore);
const cpuMsPerPass = (user + system) / 1000 / ((await passes()) - passesBefore);

// Just after a routine check of the first cluster, so that the next is not counted as well.
for (calls.delete(0); !calls.has(0);) await sleep(10);
await sleep(3000);
calls.delete(0);
const [pod] = copyFor(0, objects.Pod);
const metadata = { resourceVersion: String(++version), labels: { "shoal.dev/role": null } };
watchers.get("Pod")!({ type: "MODIFIED", object: mergePatch(pod, { metadata }) });
await sleep(5000);

console.log(
  JSON.stringify({
    ready: await metric("shoal_operator_cluster_condition", { condition: "Ready" }),
    peakMegabytes: Math.round((process.resourceUsage().maxRSS * 1024) / 1e6),
    cpuMsPerPass: Number(cpuMsPerPass.toFixed(2)),
    callsPerChange: calls.get(0),
  }),
);
process.exit(0);
