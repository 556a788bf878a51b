import { expect, test } from "vitest";
import { Kubernetes, onKubernetes } from "../kubernetes/kubernetes.ts";
import { simulate } from "../world/world.ts";
import { uidsOf } from "./support.ts";

const standalone = { mode: "Standalone" };

test("of two operators one works, and the other takes over when it dies, stops or is cut off", () =>
  simulate(1, async (world) => {
    const kubernetes = new Kubernetes(world);
    const holder = () => kubernetes.store.list("Lease")[0]?.spec.holderIdentity;
    const first = kubernetes.startOperator({ elects: true });
    await world.until(() => holder() === "operator-1");
    const second = kubernetes.startOperator({ elects: true });
    const standbyCalls: string[] = [];
    second.beforeCall = ({ text }) => standbyCalls.push(text);
    await kubernetes.deploy(standalone, "one");
    await world.sleep(30_000);
    expect(new Set(standbyCalls)).toEqual(new Set(["get Lease shoal"]));

    first.kill();
    await kubernetes.deploy(standalone, "two");
    expect(holder()).toBe("operator-2");

    const third = kubernetes.startOperator({ elects: true });
    await second.stop();
    await world.until(() => holder() === "operator-3", "a prompt takeover", 3000);
    await world.sleep(100);
    kubernetes.faults.isUnreachable = true;
    await world.until(() => !third.isAlive, "it to give up before its Lease runs out", 11_000);
  }));

test("an operator with a newer image restarts nothing, and gives that image only to new clusters", () =>
  onKubernetes(1, async (kubernetes, world) => {
    const old = await kubernetes.deploy(standalone, "old");
    const uids = uidsOf(old);
    await kubernetes.operator.stop();
    kubernetes.writes.length = 0;
    kubernetes.startOperator({ defaults: { image: "shoal:2" } });
    await world.sleep(20_000);
    expect(kubernetes.writes).toEqual([]);
    expect((await kubernetes.deploy(standalone, "new")).status.image).toBe("shoal:2");
    expect([uidsOf(old), old.status.image]).toEqual([uids, "shoal:1"]);
  }));

test("an operator for some namespaces ignores the others, and does without reading nodes", () =>
  simulate(1, async (world) => {
    const kubernetes = new Kubernetes(world);
    kubernetes.faults.forbidden.add("nodes");
    kubernetes.startOperator({ namespaces: ["shop", "blog"] });
    const ignored = kubernetes.create(standalone);
    const watched = kubernetes.create(standalone, "cache", { namespace: "blog" });
    await watched.ready();
    expect(ignored.status).toEqual({ observedGeneration: -1 });
    expect(watched.status.topology[0].pods[0].zone).toBeUndefined();
  }));

test("among 200 clusters, five of which never answer, a new one costs the usual time and work", () =>
  onKubernetes(1, async (kubernetes, world) => {
    kubernetes.timing.startMs = () => 2000;
    const measure = async (name: string) => {
      const [startMs, writes] = [world.nowMs, kubernetes.writes.length];
      await kubernetes.deploy(standalone, name);
      const ours = kubernetes.writes.slice(writes).filter(({ text }) => text.includes(name));
      return {
        ms: world.nowMs - startMs,
        writes: ours.length,
        others: kubernetes.writes.length - writes - ours.length,
      };
    };
    const alone = await measure("first");
    const crowd = Array.from({ length: 200 }, (_, index) =>
      kubernetes.create(standalone, `crowd-${index}`),
    );
    for (const resource of crowd) await resource.ready();
    for (const mute of crowd.slice(0, 5))
      mute.running(`${mute.name}-shard-0-0`).machine.process.pause();
    for (const mute of crowd.slice(0, 5)) await mute.reports("PodNotReady");
    await world.sleep(3000);
    const crowded = await measure("last");
    expect(crowded.ms).toBeLessThan(alone.ms + 500);
    expect(crowded.writes).toBeLessThanOrEqual(alone.writes + 1);
    expect(crowded.others).toBeLessThanOrEqual(alone.others);
  }));
