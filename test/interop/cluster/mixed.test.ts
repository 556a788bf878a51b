import { expect, test } from "vitest";
import { REDIS, type ServerProcess, SHOAL, startServer } from "../../support/processes.ts";
import {
  addressOf,
  expectAgreement,
  form,
  idOf,
  keepWriting,
  manage,
  roleOf,
  startNodes,
} from "./real-cluster.ts";

test(
  "a cluster of half Redis reshards and fails over in both directions",
  { timeout: 240_000 },
  async () => {
    const nodes = await startNodes(
      [SHOAL, REDIS, REDIS, SHOAL, SHOAL, REDIS],
      ["--cluster-node-timeout", "6000"],
    );
    const [ours, theirReplica, theirs, ourReplica, ...third] = nodes;
    await form([[ours, theirReplica], [theirs, ourReplica], third]);
    const expectIntact = keepWriting(nodes);
    const reshard = async (from: ServerProcess, to: ServerProcess, slots: number) => {
      const ends = ["--cluster-from", await idOf(from), "--cluster-to", await idOf(to)];
      await manage("reshard", addressOf(from), ...ends, "--cluster-slots", slots);
      await expectAgreement(nodes);
    };
    await reshard(ours, theirs, 20);
    await reshard(theirs, ours, 60);
    expect(
      await ours.client.call(
        "CLUSTER",
        "MIGRATESLOTS",
        "SLOTSRANGE",
        99,
        99,
        "NODE",
        await idOf(theirs),
      ),
    ).toHaveProperty("error");

    for (const replica of [theirReplica, ourReplica]) {
      expect(await replica.client.call("CLUSTER", "FAILOVER")).toBe("OK");
      await expect.poll(() => roleOf(replica)).toBe("master");
      await expectAgreement(nodes);
    }
    await expectIntact();

    for (const [primary, replica] of [
      [theirReplica, ours],
      [ourReplica, theirs],
    ]) {
      await primary.client.call("CLUSTER", "SAVECONFIG");
      await expect
        .poll(() => replica.client.call("DBSIZE"))
        .toBe(await primary.client.call("DBSIZE"));
      const digest = await primary.client.call("DEBUG", "DIGEST");
      await primary.stop("SIGKILL");
      await expect.poll(() => roleOf(replica), { timeout: 90_000 }).toBe("master");
      expect(await replica.client.call("DEBUG", "DIGEST")).toBe(digest);
      await primary.start();
      await expectAgreement(nodes);
    }
    expect(nodes.map(({ log }) => log).join("")).not.toMatch(
      /unknown extension|invalid .* packet|CRITICAL/,
    );
  },
);

test("host names and published messages pass between Redis and us", async () => {
  const nodes = await startNodes([SHOAL, REDIS]);
  for (const [index, { client }] of nodes.entries()) {
    await client.call("CONFIG", "SET", "cluster-announce-hostname", `node-${index}.example`);
  }
  await form(nodes.map((node) => [node]));
  for (const [from, to] of [nodes, nodes.toReversed()]) {
    const subscriber = to.connect();
    await subscriber.call("SUBSCRIBE", "news");
    await from.client.call("PUBLISH", "news", `from ${from.port}`);
    expect(await subscriber.read()).toEqual(["message", "news", `from ${from.port}`]);
    subscriber.close();
  }
  const [ours, theirs] = await Promise.all(
    nodes.map(({ client }) => client.call("CLUSTER", "SLOTS")),
  );
  expect(ours).toEqual(theirs);
  expect(ours[1][2][3]).toEqual(["hostname", "node-1.example"]);
});

test("each server takes over the other's nodes.conf", async () => {
  const args = ["--cluster-enabled", "yes"];
  let node = await startServer(REDIS, args);
  const id = await idOf(node);
  for (const [slot, program] of [SHOAL, REDIS].entries()) {
    await node.client.call("CLUSTER", "ADDSLOTS", slot);
    await node.stop();
    node = await startServer(program, args, { directory: node.directory, port: node.port });
  }
  expect(await node.client.call("CLUSTER", "NODES")).toMatch(new RegExp(`^${id} .* 0-1\n$`));
});
