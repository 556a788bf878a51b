import { expect, test } from "vitest";
import { createNamespace } from "./support/namespace.ts";
import { redisCluster } from "./support/store.ts";

test("a spec that contradicts itself, or changes what cannot change, is refused on apply", async () => {
  const namespace = await createNamespace();
  const apply = (spec: object, name?: string) =>
    namespace.apply(redisCluster({ paused: true, ...spec }, name));
  const expectRefused = (spec: object, words: string, name?: string) =>
    expect(apply(spec, name)).rejects.toThrow(words);
  const mode = "Sentinel";

  await expectRefused({ mode, shards: 3 }, "spec.shards is for Cluster mode only");
  await expectRefused({ mode, spareReplicas: 1 }, "spec.spareReplicas is for Cluster mode only");
  await expectRefused({ shards: 3, sentinel: {} }, "spec.sentinel is for Sentinel mode only");
  await expectRefused({ mode, sentinel: { quorum: 4 } }, "above the number of Sentinels");
  await expectRefused({ mode: "Standalone", replicasPerShard: 1 }, "a Standalone has no replicas");
  await expectRefused({ shards: 3, durability: "Replicated" }, "set spec.replicasPerShard to 2");
  await expectRefused(
    { shards: 2, replicasPerShard: 2, durability: "Replicated" },
    "set spec.shards to 3",
  );
  await expectRefused(
    { mode, storage: { ephemeral: true, size: "1Gi" } },
    "ephemeral storage has no volumes",
  );
  await expectRefused({ mode, storage: { size: 0 } }, "spec.storage.size must be above zero");
  await expectRefused({ mode }, "metadata.name also names a Service", "my.cache");

  await apply({ mode });
  await apply({ mode, storage: { size: "1024Mi" }, sentinel: { masterName: "mymaster" } });
  await expectRefused({ mode, storage: { size: "512Mi" } }, "spec.storage.size cannot");
  await expectRefused(
    { mode, storage: { ephemeral: true } },
    "spec.storage.ephemeral cannot change",
  );
  await expectRefused(
    { mode, storage: { storageClassName: "fast" } },
    "storageClassName cannot change",
  );
  await expectRefused({ mode, sentinel: { masterName: "other" } }, "masterName cannot change");
});
