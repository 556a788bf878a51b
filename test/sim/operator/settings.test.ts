import { expect, test } from "vitest";
import { onKubernetes } from "../kubernetes/kubernetes.ts";
import { Ledger } from "../kubernetes/ledger.ts";
import type { Resource } from "../kubernetes/resource.ts";
import { keepKillingOperator, uidsOf } from "./support.ts";

const POD = "cache-shard-0-0";
const get = async (cache: Resource, name: string) =>
  (await cache.ask(POD, "CONFIG", "GET", name))[1];

async function restartWithoutOperator(cache: Resource) {
  const { kubernetes } = cache;
  const before = uidsOf(cache)[POD];
  kubernetes.operator.kill();
  cache.deletePod(POD);
  await kubernetes.world.until(() => uidsOf(cache)[POD] !== before && cache.readyPods().length > 0);
}

test("settings apply live, mean what YAML's author typed, and survive a restart", () =>
  onKubernetes(1, async (kubernetes, world) => {
    const cache = await kubernetes.deploy({ mode: "Standalone" });
    const uids = uidsOf(cache);
    const hostile = 'é"\nrequirepass "x\\';
    const config = {
      appendfsync: false,
      hz: 20,
      maxmemory: "1mb",
      save: "60 5 10 100",
      "ignore-warnings": hostile,
    };
    cache.edit({ config });
    await cache.ready();
    expect(uidsOf(cache)).toEqual(uids);
    const expected = [
      "no",
      "20",
      "1048576",
      "60 5 10 100",
      Buffer.from(hostile).toString("latin1"),
    ];
    const running = () => Promise.all(Object.keys(config).map((name) => get(cache, name)));
    expect(await running()).toEqual(expected);
    kubernetes.writes.length = 0;
    await world.sleep(20_000);
    expect(kubernetes.writes).toEqual([]);
    await restartWithoutOperator(cache);
    expect(await running()).toEqual(expected);
    expect(await get(cache, "requirepass")).toBe("");
  }));

test("removing a key restores its default, whenever the operator dies", () =>
  onKubernetes(1, async (kubernetes) => {
    const cache = await kubernetes.deploy({
      mode: "Standalone",
      resources: { limits: { memory: "256Mi" } },
    });
    const tally = keepKillingOperator(kubernetes);
    cache.edit({ config: { hz: 20, maxmemory: "10mb" } });
    await cache.ready();
    expect([await get(cache, "hz"), await get(cache, "maxmemory")]).toEqual(["20", "10485760"]);
    cache.edit({ config: null });
    await cache.ready();
    expect([await get(cache, "hz"), await get(cache, "maxmemory")]).toEqual([
      "10",
      String(112 * 2 ** 20),
    ]);
    expect(tally.deaths).toBeGreaterThan(2);
  }));

test("unknown, bad and owned settings are named in the status, and harm nothing", () =>
  onKubernetes(1, async (kubernetes) => {
    const cache = await kubernetes.deploy({ mode: "Standalone", config: { hz: 20, databases: 4 } });
    const uids = uidsOf(cache);
    const config = {
      hz: "fast",
      databases: 0,
      nonsense: 1,
      slaveof: "a 1",
      "a b": 1,
      timeout: [1],
      loglevel: "warning",
    };
    cache.edit({ config });
    await cache.reports("SettingsRefused");
    expect(
      Object.fromEntries(cache.status.refusedSettings.map(({ name, reason }) => [name, reason])),
    ).toEqual({
      hz: "argument couldn't be parsed into an integer",
      databases: "its value must be a number from 1 to 9999",
      nonsense: "the server has no such setting",
      slaveof: "the operator owns it",
      "a b": "it is not a setting's name",
      timeout: "its value must be a string, a number or a boolean",
    });
    expect(cache.condition("Available")?.status).toBe("True");
    expect(uidsOf(cache)).toEqual(uids);
    await restartWithoutOperator(cache);
    expect([
      await get(cache, "hz"),
      await get(cache, "databases"),
      await get(cache, "loglevel"),
    ]).toEqual(["20", "4", "warning"]);
  }));

test("a setting that needs a restart gets one, with the data kept", () =>
  onKubernetes(1, async (kubernetes) => {
    const cache = await kubernetes.deploy({ mode: "Standalone" });
    const ledger = new Ledger(cache).start();
    cache.edit({ config: { databases: 32 } });
    await cache.ready();
    expect(await get(cache, "databases")).toBe("32");
    await ledger.expectIntact();
  }));
