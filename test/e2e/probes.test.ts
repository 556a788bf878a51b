import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { until } from "./support/api.ts";
import { deletePod } from "./support/faults.ts";
import { expectStored, fill } from "./support/keys.ts";
import { processesOf } from "./support/secrets.ts";
import { createStore, type Store } from "./support/store.ts";

const POD = "cache-shard-0-0";
/** The operator's own probe is patient for a minute. This one kills after ten seconds. */
const livenessProbe = { periodSeconds: 1, timeoutSeconds: 5, failureThreshold: 10 };
const podTemplate = { spec: { containers: [{ name: "server", livenessProbe }] } };
const OUTLASTING_MS = 15_000;

async function isReady(store: Store) {
  const [{ status }] = await store.pods();
  return status!.containerStatuses![0].ready;
}

test("a load or a script that outlasts the probes leaves a pod unready, and alive", async () => {
  const config = { "key-load-delay": OUTLASTING_MS, "busy-reply-threshold": 100 };
  const store = await createStore({ mode: "Standalone", podTemplate, config });
  const entries = await fill(store, 1000);

  await deletePod(store, POD);
  await until("the load", async () => (await store.info(POD)).loading === "1");
  expect(await isReady(store)).toBe(false);
  await store.ready();
  expect((await store.pod(POD)).restarts).toBe(0);

  const processes = await processesOf(store);
  const ended = store.ask(POD, "EVAL", "while true do end", "0").catch(String);
  await until("the pod to be unready", async () => !(await isReady(store)));
  await sleep(OUTLASTING_MS);
  await store.ask(POD, "SCRIPT", "KILL");
  await ended;
  await store.ready();
  expect(await processesOf(store)).toEqual(processes);
  await expectStored(store, entries);
});
