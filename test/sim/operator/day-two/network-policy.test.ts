import { expect, test } from "vitest";
import { onKubernetes } from "../../kubernetes/kubernetes.ts";
import { expectQuiet } from "./support.ts";

test("a NetworkPolicy admits whom the spec names, keeps the bus to the pods, and goes when unset", () =>
  onKubernetes(1, async (kubernetes) => {
    const cache = await kubernetes.deploy({ shards: 1, networkPolicy: {} });
    const admittedTo = (port: number) =>
      cache
        .get("NetworkPolicy", "cache")
        .spec.ingress.filter(({ ports }: any) => ports.some((it: any) => it.port === port))
        .flatMap(({ from }: any) => (from?.length > 0 ? from : "anyone"))
        .map((peer: any) =>
          peer.podSelector ? (peer.podSelector.matchLabels ?? "namespace") : peer,
        );
    const own = { "shoal.dev/cluster": "cache" };
    const ours = [
      own,
      { "app.kubernetes.io/name": "shoal-operator" },
      { "shoal.dev/job-of": "cache" },
    ];
    expect(admittedTo(6379)).toEqual([...ours, "namespace"]);
    expect(admittedTo(16_379)).toEqual([own]);
    expect(admittedTo(9121)).toEqual(["anyone"]);
    await expectQuiet(kubernetes);

    const app = { app: "shop" };
    cache.edit({
      networkPolicy: { clients: [{ podSelector: { matchLabels: app } }], metrics: [] },
    });
    await cache.ready();
    expect(admittedTo(6379)).toEqual([...ours, app]);
    expect(admittedTo(9121)).toEqual([]);

    cache.edit({ networkPolicy: null });
    await cache.ready();
    expect(cache.names("NetworkPolicy")).toEqual([]);
  }));
