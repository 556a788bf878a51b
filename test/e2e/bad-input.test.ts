import { connect } from "node:net";
import { expect, test } from "vitest";
import { Wire } from "../support/wire.ts";
import { startLedger } from "./support/ledger.ts";
import { createNamespace } from "./support/namespace.ts";
import { createStore, redisCluster } from "./support/store.ts";

test("a bad manifest is refused on apply, in words that name the field and the cure", async () => {
  const namespace = await createNamespace();
  const apply = (spec: object, name?: string) => namespace.apply(redisCluster(spec, name));

  const noShards = /spec\.shards must be at least 1.*set it, for example to 3/;
  await expect(apply({})).rejects.toThrow(noShards);
  await expect(apply({ shards: 0 })).rejects.toThrow(noShards);
  await expect(apply({ shards: 3 }, "n".repeat(43))).rejects.toThrow(
    /metadata\.name is too long.*shorten it to 42/,
  );
  await expect(apply({ shards: 3, replicas: 2 })).rejects.toThrow('unknown field "spec.replicas"');
  expect(await namespace.names("RedisCluster")).toEqual([]);

  await apply({ mode: "Standalone", paused: true });
  await expect(apply({ mode: "Sentinel" })).rejects.toThrow(
    /spec\.mode cannot change: create another RedisCluster/,
  );
});

test("a malformed request gets Redis's protocol error, and harms no other client", async () => {
  const store = await createStore({ shards: 3 });
  const ledger = await startLedger(store);
  const failuresBefore = new Map(ledger.failures);
  const primary = await store.primaryOf(0);
  const { address } = await store.pod(primary);

  for (const [request, complaint] of [
    ["*x\r\n", "invalid multibulk length"],
    ["*1\r\n$-5\r\n", "invalid bulk length"],
    ["*1\r\n+PING\r\n", "expected '$', got '+'"],
    ['SET "open\r\n', "unbalanced quotes in request"],
  ]) {
    const wire = new Wire(connect(6379, address));
    wire.write(request);
    expect(await wire.read()).toEqual({ error: `ERR Protocol error: ${complaint}` });
    await wire.closed;
  }

  await ledger.expectIntact();
  expect(ledger.failures).toEqual(failuresBefore);
  expect((await store.pod(primary)).restarts).toBe(0);
});
