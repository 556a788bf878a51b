import { expect, test } from "vitest";
import { onKubernetes } from "../../kubernetes/kubernetes.ts";
import { Ledger } from "../../kubernetes/ledger.ts";
import { uidsOf } from "../support.ts";
import { expectQuiet, modes, podsAccepting, putSecret, standalone } from "./support.ts";

const POD = "cache-shard-0-0";

function shop(rules = "~cart:* +@read +@write") {
  return { name: "shop", passwordSecret: { name: "shop" }, rules };
}

test("a declared user waits for its Secret, has only its own rights, and goes when it is removed", () =>
  onKubernetes(1, async (kubernetes, world) => {
    const cache = kubernetes.create({ mode: "Sentinel", auth: { users: [shop()] } });
    await cache.reports("SecretMissing");
    expect(cache.status.message).toBe("Waiting for the key password in the Secret shop");
    expect(cache.condition("Available")?.status).toBe("True");

    putSecret(kubernetes, "shop", { password: "a b\nc" });
    await cache.ready();
    expect(await podsAccepting(cache, "shop", "a b\nc")).toEqual(cache.names("Pod"));
    const [server, sentinel] = [
      await cache.connect(cache.primary()),
      await cache.connect("cache-sentinel-0"),
    ];
    for (const client of [server, sentinel]) await client.call("AUTH", "shop", "a b\nc");
    expect(await server.call("SET", "cart:1", "x")).toBe("OK");
    await expect(server.call("GET", "price:1")).rejects.toThrow("NOPERM");
    expect(await sentinel.call("SENTINEL", "GET-MASTER-ADDR-BY-NAME", "mymaster")).toHaveLength(2);
    await expect(sentinel.call("SENTINEL", "FAILOVER", "mymaster")).rejects.toThrow("NOPERM");

    cache.edit({ auth: { users: null } });
    await cache.ready();
    await world.until(() => server.isClosed);
    expect(await podsAccepting(cache, "shop", "a b\nc")).toEqual([]);
  }));

test("bad rules are named, never reach a pod, and cannot declare a second user", () =>
  onKubernetes(1, async (kubernetes) => {
    putSecret(kubernetes, "shop", { password: "secret" });
    const cache = await kubernetes.deploy({ ...standalone, auth: { users: [shop("~a\n+get\n")] } });
    for (const rules of ["~* +gett", "(~* +get", "+get\nuser evil on +@all"]) {
      cache.edit({ auth: { users: [shop(rules)] } });
      await cache.reports("UserRefused");
      expect(cache.status.message).toContain("Correct the rules of shop");
    }
    cache.deletePod(POD);
    await kubernetes.world.until(() => cache.readyPods().length === 1);
    const users = await cache.ask(POD, "ACL", "LIST");
    expect(users).toHaveLength(4);
    expect(users).toContainEqual(expect.stringMatching(/^user shop .* ~a .*\+get$/));
  }));

test.each(modes)(
  "in $mode mode a changed password overlaps with the old, through a restart of a pod and the operator",
  (spec) =>
    onKubernetes(1, async (kubernetes, world) => {
      putSecret(kubernetes, "shop", { password: "shop-first" });
      const auth = { users: [shop()], overlapSeconds: 15 };
      const cache = await kubernetes.deploy({ ...spec, auth, tls: {} });
      const ledger = new Ledger(cache).start(200);
      const [pods, uids, first] = [cache.names("Pod"), uidsOf(cache), cache.password];
      const everyoneAccepts = async (...passwords: string[]) => [
        await podsAccepting(cache, "default", passwords[0]),
        await podsAccepting(cache, "shop", passwords[1]),
      ];

      putSecret(kubernetes, "shop", { password: "shop-second" });
      putSecret(kubernetes, "cache-auth", { password: "default-second" });
      await cache.reports("Reloading");
      kubernetes.operator.kill();
      await cache.running(cache.replicas()[0] ?? POD).machine.stop();
      if (spec.mode === "Sentinel") cache.running("cache-sentinel-0").machine.crash();
      kubernetes.startOperator();
      await world.until(() => cache.status.passwordOverlaps.every(({ until }) => until));
      await cache.ready();
      expect(cache.status.passwordOverlaps.map(({ user }) => user)).toEqual(["default", "shop"]);
      const endMs = Date.parse(cache.status.passwordOverlaps[0].until!) - world.epochMs;
      await world.sleep(endMs - 1000 - world.nowMs);
      expect(await everyoneAccepts(first, "shop-first")).toEqual([pods, pods]);
      expect(await everyoneAccepts("default-second", "shop-second")).toEqual([pods, pods]);

      await world.until(() => cache.status.passwordOverlaps === undefined);
      await cache.ready();
      expect(await everyoneAccepts(first, "shop-first")).toEqual([[], []]);
      expect(await everyoneAccepts("default-second", "shop-second")).toEqual([pods, pods]);
      expect(uidsOf(cache)).toEqual(uids);
      await ledger.expectIntact();
      const visible = JSON.stringify([
        cache.object,
        cache.events,
        cache.children("Pod"),
        world.log,
      ]);
      for (const secret of [first, "-first", "-second", "PRIVATE KEY"])
        expect(visible).not.toContain(secret);
    }),
);

test("an overlap of zero ends a leaked password at once, and a deleted Secret locks nobody out", () =>
  onKubernetes(1, async (kubernetes) => {
    putSecret(kubernetes, "shop", { password: "leaked" });
    const cache = await kubernetes.deploy({ ...standalone, auth: { users: [shop()] } });
    putSecret(kubernetes, "shop", { password: "fresh" });
    await cache.recovers();
    expect(await podsAccepting(cache, "shop", "leaked")).toEqual([POD]);
    await expectQuiet(kubernetes);

    cache.edit({ auth: { overlapSeconds: 0 } });
    await cache.ready();
    expect(await podsAccepting(cache, "shop", "leaked")).toEqual([]);

    kubernetes.store.delete("Secret", { namespace: "default", name: "shop" });
    await cache.reports("SecretMissing");
    await expectQuiet(kubernetes);
    expect(await podsAccepting(cache, "shop", "fresh")).toEqual([POD]);
  }));
