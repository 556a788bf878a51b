import { expect, test } from "vitest";
import { simulate, type World } from "../../test/sim/world/world.ts";
import { ApiError } from "./api.ts";
import { Informer } from "./informer.ts";

const pod = (name: string, version: number, uid = name) => ({
  metadata: { namespace: "a", name, uid, resourceVersion: String(version) },
});

/** An informer whose lists and watch events the test supplies. */
async function startInformer(world: World, items: object[]) {
  const server = {
    items,
    version: 10,
    send(_type: string, _object: object) {},
    fail(_error: Error) {},
  };
  const api: any = {
    list: async () => ({ items: server.items, resourceVersion: String(server.version) }),
    watch(_kind: string, _scope: object, _version: string, receive: (event: object) => void) {
      server.send = (type, object) => receive({ type, object });
      return { ended: new Promise((_, reject) => (server.fail = reject)), stop() {} };
    },
  };
  const { clock, random } = world.outside.process.host;
  const informer = new Informer({ api, clock, random, log: { warn() {} } } as any, {
    kind: "Pod",
    scope: {},
    groupOf: () => "all",
    trim: (object) => object,
    changed() {},
  });
  await informer.start();
  const contents = () =>
    informer.inGroup("all").map(({ metadata }) => `${metadata.name}@${metadata.resourceVersion}`);
  return { informer, server, contents };
}

test("when its version has expired it lists again, and drops what went meanwhile", () =>
  simulate(1, async (world) => {
    const { server, contents } = await startInformer(world, [pod("kept", 1), pod("gone", 2)]);
    Object.assign(server, { items: [pod("kept", 1), pod("new", 50)], version: 60 });
    server.fail(new ApiError(410, "too old"));
    await world.sleep(1000);
    expect(contents()).toEqual(["kept@1", "new@50"]);
  }));

test("late events undo neither our own write nor our own deletion", () =>
  simulate(1, async (world) => {
    const { informer, server, contents } = await startInformer(world, [pod("a", 1), pod("b", 2)]);
    informer.remember(pod("a", 100, "successor"));
    informer.rememberDeletion(pod("b", 2));
    server.send("MODIFIED", pod("a", 98));
    server.send("DELETED", pod("a", 99));
    server.send("MODIFIED", pod("b", 101));
    expect(contents()).toEqual(["a@100", "b@101"]);
    expect(informer.inGroup("all")[1].metadata.deletionTimestamp).toBeDefined();
  }));

test("a late reply to our own write does not bring back what has since been deleted", () =>
  simulate(1, async (world) => {
    const { informer, server, contents } = await startInformer(world, [pod("a", 1)]);
    server.send("DELETED", pod("a", 12));
    informer.remember(pod("a", 11));
    expect(contents()).toEqual([]);
  }));
